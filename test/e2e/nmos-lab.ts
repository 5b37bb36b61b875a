import { expect, onTestFinished } from 'vitest';
import { startPlant } from '../nmos/fake/plant.js';
import { eventually, Lab } from '../support/lab.js';

export const POOL = '239.20.0.0/14';

/** A fake plant that ends with the test, and fails it if mascd has committed an offence. */
export async function plantOf(options) {
  const plant = await startPlant(options);
  onTestFinished(() => {
    plant.close();
    expect(plant.offences).toEqual([]);
  });
  return plant;
}

/** Gives a function that writes the config of one daemon for this plant, anew at each call. */
export async function controllerOf(plant) {
  const lab = await Lab.open();
  return (nmos) =>
    lab.daemon(1, {
      leases: { ranges: [POOL] },
      nmos: { registries: [plant.registry.url], networks: plant.networks, ...nmos },
    });
}

export const statesOf = async (daemon) =>
  Object.fromEntries((await daemon.get('senders')).map(({ label, state }) => [label, state]));

/** Waits until the senders with these labels are in these states. */
export const reaches = (daemon, states) =>
  eventually(async () => expect(await statesOf(daemon)).toMatchObject(states));

/** The groups that are leased to each sender, by its ID. Every lease must be a kept one. */
export async function leasedBy(daemon) {
  const groups = {};
  for (const { labels, addresses, keep } of await daemon.get('leases')) {
    expect(keep).toBe(true);
    const id = labels['nmos-sender'];
    groups[id] = [...(groups[id] ?? []), ...addresses];
  }
  return groups;
}

export const groupsBy = (senders) => Object.fromEntries(senders.map(({ id, groups }) => [id, groups]));
