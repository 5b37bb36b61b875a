/** The most active prefixes that a domain aims to have (§17.1.4). */
export const PREFIX_TARGET = 3;
/** The domain aims to keep the used share of its space between these two figures (§17.1.3). */
export const LOW_UTILIZATION = 0.7;
export const HIGH_UTILIZATION = 0.9;
