import { describe, expect, test } from 'vitest';
import { UpdateError } from '../../src/masc/wire/errors.js';
import { eventually } from '../support/lab.js';
import { inUse } from './mock-peer.js';
import { BYSTANDER, CEASE, OFFENDER, stage } from './mock-stage.js';

test.concurrent('a peer that never reads is dropped, while another sends on', async (context) => {
  const scene = await stage(context);
  const offender = await scene.session(OFFENDER);
  offender.socket.pause();
  // More than the kernel's buffers take.
  const count = 160_000;
  scene.bystander.socket.write(inUse(count));

  await eventually(async () => expect(await scene.statusOf(BYSTANDER)).toMatchObject({ claims: count }));
  await scene.expectUnharmed({ growth: 300 });

  expect(await scene.dismissal()).toBe('sent: Cease (the peer has read nothing for 30s)');
  expect(scene.bystander).toMatchObject({ hasEnded: false, notifications: [] });
  offender.socket.resume();
  await offender.ended;
  expect(offender.claims).toBeLessThan(count);
}, 120_000);

// One after another, while the test above waits.
describe.concurrent('a peer that', () => {
  test.sequential('floods past max-claims gets a Cease, and the excess goes nowhere', async (context) => {
    const scene = await stage(context, { 'max-claims': 1000 });
    const offender = await scene.session(OFFENDER);
    offender.socket.write(inUse(50_000));

    await offender.ended;
    expect(offender.notifications).toEqual([CEASE]);
    expect(await scene.dismissal()).toBe('sent: Cease (it sent more than max-claims (1000))');
    expect(await scene.call(OFFENDER).open(OFFENDER, 0)).toBe(false);
    await scene.expectUnharmed();
    expect(await scene.statusOf(OFFENDER)).toMatchObject({ claims: 1000 });
    expect(scene.bystander.claims).toBe(1000);
  });

  test.sequential('draws endless errors hears the first thousand, and then a Cease', async (context) => {
    const scene = await stage(context);
    const offender = await scene.session(OFFENDER);
    offender.socket.write(inUse(50_000, () => ({ domain: 0 })));

    await offender.ended;
    const answers = offender.notifications.slice(0, -1);
    expect(offender.notifications.at(-1)).toEqual(CEASE);
    expect(answers[0]).toEqual({ code: 3, subcode: UpdateError.ORIGIN_DOMAIN_ID_ERROR, open: true });
    expect(answers.length).toBeGreaterThanOrEqual(1000);
    expect(answers.length).toBeLessThan(1060);
    expect(await scene.dismissal()).toContain('over 10000 errors');
    expect(scene.log.filter(({ to }) => to === 'idle')).toMatchObject([
      { reason: expect.stringContaining('over 10000 errors') },
    ]);
    await scene.expectUnharmed();
    expect(scene.bystander.claims).toBe(0);
  });

  test.sequential('reconnects in a tight loop gets a Cease, and no more catch-ups', async (context) => {
    const scene = await stage(context);
    scene.bystander.socket.write(inUse(2000));
    const told = [];
    let sessions = 0;
    for (let round = 0; round < 300; round++) {
      const offender = scene.call(OFFENDER);
      if (await offender.open(OFFENDER, 0)) sessions++;
      offender.socket.end();
      await offender.ended;
      told.push(...offender.notifications);
    }

    expect(sessions).toBeGreaterThanOrEqual(10);
    expect(sessions).toBeLessThan(20);
    expect(told).toEqual([CEASE]);
    expect(await scene.dismissal()).toBe('sent: Cease (it reconnects too often)');
    await scene.expectUnharmed();
  });

  test.sequential('clashes with every address of a prefix fills no log', async (context) => {
    const scene = await stage(context);
    await scene.control.post('claim', { prefix: '225.0.0.0/20' });
    await eventually(() => expect(scene.bystander.announced).toContain('225.0.0.0/20'));
    const offender = await scene.session(OFFENDER);
    offender.socket.write(inUse(4096));

    await eventually(async () => expect(await scene.control.get('status')).toMatchObject({ clashes: 1024 }));
    expect(scene.log).toContainEqual(expect.objectContaining({ event: 'clashes-ignored', limit: 1024 }));
    await scene.expectUnharmed({ growth: 200 });
  });
});
