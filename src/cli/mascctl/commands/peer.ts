import { Argument, type Command } from 'commander';
import type { Input } from '../../../api/types.js';
import { columns } from '../../table.js';
import { report } from '../control.js';

type PeerAction = Input<'POST /v1/peer'>['action'];

const PEER = "the peer's name, address or domain";

export function peer(program: Command): void {
  const command = program.command('peer').description('reset, disable, enable or trace a peer');
  const act = (name: string, action: PeerAction, outcome: string): Promise<void> =>
    report(
      program,
      (client) => client.post('peer', { peer: name, action }),
      ({ address }) => columns([[`Peer ${address} ${outcome}.`]]),
    );
  const add = (action: PeerAction, description: string, outcome: string): void => {
    command
      .command(action)
      .description(description)
      .argument('<peer>', PEER)
      .action((name: string) => act(name, action, outcome));
  };
  add(
    'reset',
    "end a peer's sessions and any back-off, and connect again",
    'is reset; claims that it sent stay',
  );
  add(
    'disable',
    "end a peer's sessions, and keep them down",
    'is disabled, until "peer enable" or a restart of mascd',
  );
  add('enable', 'let a disabled peer connect again', 'is enabled');
  command
    .command('trace')
    .description('log each message to and from a peer, decoded')
    .argument('<peer>', PEER)
    .addArgument(new Argument('[state]', 'start or stop').choices(['on', 'off']).default('on'))
    .action((name: string, state: string) =>
      state === 'on'
        ? act(name, 'trace', 'is traced: see the log, or "mascctl watch"')
        : act(name, 'untrace', 'is not traced'),
    );
}
