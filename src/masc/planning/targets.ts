/** §17.1.4: the number of active prefixes that a domain tries to keep to. */
export const PREFIX_TARGET = 3;
/** §17.1.3: the band that utilization is kept in. */
export const LOW_UTILIZATION = 0.7;
export const HIGH_UTILIZATION = 0.9;
