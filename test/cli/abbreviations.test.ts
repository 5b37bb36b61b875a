import { spawnSync } from 'node:child_process';
import { describe, expect, it } from 'vitest';
import { everyCommand, pathOf } from '../../src/cli/manual/tree.js';
import { AbbreviatedCommand } from '../../src/cli/mascctl/abbreviations.js';
import { COMMANDS } from '../../src/cli/mascctl/all-commands.js';
import { mascctlProgram } from '../../src/cli/mascctl/program.js';
import { asProgram } from '../../src/cli/program.js';
import { dryRun } from './dry-run.js';

const mascctl = (line) => dryRun(mascctlProgram(COMMANDS), line.split(' '));

describe('abbreviations', () => {
  it.each([
    ['sh pre', { path: 'mascctl show prefixes' }],
    ['sh peer', { path: 'mascctl show peers' }],
    ['sh pe st', { path: 'mascctl show peers', args: ['st'] }],
    ['le rel rel', { path: 'mascctl lease release', args: ['rel'] }],
    ['le req --name rel', { path: 'mascctl lease request', options: { name: 'rel' } }],
    ['-c sh sh --json st', { path: 'mascctl show status', options: { config: 'sh', json: true } }],
    ['sh --socket=pre st', { path: 'mascctl show status', options: { socket: 'pre' } }],
    ['mad rel -6 ab', { path: 'mascctl madcap release', args: ['ab'] }],
    ['le ren -- -x', { path: 'mascctl lease renew', args: ['-x'] }],
    ['help sh', { status: 0, output: expect.stringContaining('Usage: mascctl show ') }],
    ['le h req', { status: 0, output: expect.stringContaining('Usage: mascctl lease request ') }],
    ['sh pre --help', { status: 0, output: expect.stringContaining('Usage: mascctl show prefixes ') }],
  ])('reads "%s"', (line, expected) => {
    expect(mascctl(line)).toMatchObject(expected);
  });

  it.each([
    ['re', "ambiguous command 're': it could be release, reload or resolve"],
    ['sh cla', "ambiguous command 'cla': it could be claims or clashes"],
    ['help ma', "ambiguous command 'ma': it could be madcap or map"],
    ['sh x', "unknown command 'x'"],
    ['sh ', "unknown command ''"],
    ['pe tr core of', 'Allowed choices are on, off'],
    ['cl 256 --for ch', 'Allowed choices are local, children'],
  ])('refuses "%s"', (line, message) => {
    const { path, output } = mascctl(line);
    expect(path).toBeUndefined();
    expect(output).toContain(message);
  });

  it('exits 2 on an ambiguous word', () => {
    const { status, stdout, stderr } = spawnSync(process.execPath, ['bin/mascctl.js', 'help', 'rel']);
    expect([status, `${stdout}`]).toEqual([2, '']);
    expect(`${stderr}`).toContain('release or reload');
  });

  it('prefers a whole name to a longer one', () => {
    for (const name of ['peers', 'peer']) {
      const program = asProgram(new AbbreviatedCommand('x'));
      const show = program.command('show');
      show.command('peers');
      show.command('peer');
      expect(dryRun(program, ['s', name]).path).toBe(`x show ${name}`);
    }
  });

  it('leaves every whole command as it is', () => {
    for (const path of everyCommand(mascctlProgram(COMMANDS)).slice(1).map(pathOf)) {
      expect(mascctl(`${path.replace('mascctl ', '')} --help`).output).toContain(`Usage: ${path} [`);
    }
  });
});
