import { describe, expect, it } from 'vitest';
import { LONGEST_STAY, MAX_STAYING } from '../../src/leases/engine/waiting-room.js';
import { HOUR, ROUND } from '../masc/lab.js';
import { siblings } from '../masc/topologies.js';
import { LeaseRig } from './rig.js';

async function open(winBy, isCut = false) {
  const { lab, a, b } = siblings({ 'win-by': winBy });
  lab.start().run(HOUR);
  if (isCut) lab.cut(a, b);
  lab.run(HOUR);
  const rig = await LeaseRig.open({ lab, node: a });
  const answers = [];
  const ask = (more) =>
    void rig
      .request(more)
      .catch((error) => error)
      .then((answer) => answers.push(answer));
  return { lab, a, b, rig, answers, ask };
}

describe('a request that finds no room', () => {
  it.each(['either', 'confirmation'])('is granted in the same call under %s', async (winBy) => {
    const { rig, answers, ask } = await open(winBy);
    for (const count of [1, 300]) ask({ count });
    await rig.run(LONGEST_STAY - 1, 80);
    expect(answers.map(({ addresses }) => addresses.length)).toEqual([1, 300]);
  });

  it('is told what the claim waits for, and its demand stands until either wins by waiting', async () => {
    const { rig, answers, ask } = await open('either', true);
    ask();
    await rig.run(LONGEST_STAY + 1);
    expect(answers[0].message).toMatch(/not confirmed \(.* cannot be reached.*otherwise won in (2d|1d 23h)/);
    expect(answers[0].retryAt - rig.now).toBeLessThan(10);
    await rig.run(ROUND);
    expect(await rig.take()).toHaveLength(1);
  });

  it('is promised no time under confirmation, and told to ask less and less often', async () => {
    const { rig, answers, ask } = await open('confirmation', true);
    ask();
    await rig.run(600, 200);
    ask();
    await rig.run(LONGEST_STAY + 1);
    expect(answers[1].message).toMatch(/cannot be reached from this node\)$/);
    expect(answers[1].retryAt - rig.now).toBeGreaterThan(590);
  });

  it('is refused at once if too many wait, or if the client or the engine gives up', async () => {
    const { rig, answers, ask } = await open('confirmation', true);
    ask({ id: 'aa', client: 'c' });
    for (let more = 0; more < MAX_STAYING; more++) ask();
    await rig.run(1);
    expect(answers).toHaveLength(1);
    rig.engine.abandon('aa', 'c');
    await rig.run(0.1);
    expect(answers[1].message).toMatch(/gave up/);
    await rig.engine.stop();
    await rig.run(0.1);
    expect(answers.map(({ fault }) => fault)).toEqual(Array(MAX_STAYING + 1).fill('no-space'));
  });
});
