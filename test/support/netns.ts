import {
  type ChildProcessWithoutNullStreams,
  execFileSync,
  type SpawnOptionsWithoutStdio,
  spawn,
} from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { onTestFinished } from 'vitest';

const ip = (...words: string[]): string => execFileSync('ip', words, { encoding: 'utf8', stdio: 'pipe' });

/** One end of a link: the interface `name` in a namespace, with addresses such as 10.0.0.1/24. */
export interface End {
  readonly namespace: string;
  readonly name: string;
  readonly addresses?: readonly string[];
}

/**
 * Network namespaces for one test, which must first call `requires(context, 'root', 'ip')`. Every interface is made
 * inside one of them, so the host's network is untouched. All of it goes when the test finishes.
 */
export class Namespaces {
  readonly #names: string[] = [];
  readonly #children: ChildProcessWithoutNullStreams[] = [];

  constructor() {
    onTestFinished(() => {
      for (const child of this.#children) child.kill('SIGKILL');
      for (const name of this.#names) ip('netns', 'delete', name);
    });
  }

  /** Makes a namespace with its loopback up, and returns its unique name. */
  add(label = 'ns'): string {
    const name = `mascd-${label}-${randomBytes(4).toString('hex')}`;
    ip('netns', 'add', name);
    this.#names.push(name);
    ip('-n', name, 'link', 'set', 'lo', 'up');
    return name;
  }

  /** Joins two namespaces by a veth pair. */
  veth(a: End, b: End): void {
    ip(
      '-n',
      a.namespace,
      'link',
      'add',
      a.name,
      'type',
      'veth',
      'peer',
      'name',
      b.name,
      'netns',
      b.namespace,
    );
    this.#bringUp(a);
    this.#bringUp(b);
  }

  /** Puts the ends on one segment: a bridge that floods multicast, in a new namespace whose name is returned. */
  bridge(...ends: End[]): string {
    const namespace = this.add('bridge');
    ip('-n', namespace, 'link', 'add', 'br0', 'up', 'type', 'bridge', 'mcast_snooping', '0');
    for (const [index, end] of ends.entries()) {
      const name = `port${index}`;
      this.veth(end, { namespace, name });
      ip('-n', namespace, 'link', 'set', name, 'master', 'br0');
    }
    return namespace;
  }

  /** Runs a command to its end and returns its output. Throws if it fails. */
  run(namespace: string, command: string, ...args: string[]): string {
    return ip('netns', 'exec', namespace, command, ...args);
  }

  /** Starts a command, which is killed when the test finishes. */
  spawn(
    namespace: string,
    command: string,
    args: readonly string[] = [],
    options: SpawnOptionsWithoutStdio = {},
  ): ChildProcessWithoutNullStreams {
    const child = spawn('ip', ['netns', 'exec', namespace, command, ...args], options);
    this.#children.push(child);
    return child;
  }

  #bringUp({ namespace, name, addresses = [] }: End): void {
    for (const address of addresses) {
      // Duplicate address detection would keep an IPv6 address unusable for a second or two.
      ip(
        '-n',
        namespace,
        'address',
        'add',
        address,
        'dev',
        name,
        ...(address.includes(':') ? ['nodad'] : []),
      );
    }
    ip('-n', namespace, 'link', 'set', name, 'up');
  }
}
