import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { causeOf } from '../../../system/errors.js';
import { Failure } from '../../program.js';
import { DaemonProcess, type LogLine } from './daemon-process.js';
import { pickLoopback } from './loopback.js';
import { openSlowLink, type SlowLink } from './slow-link.js';
import {
  addressOf,
  configOf,
  DOMAINS,
  type Domain,
  pageOn,
  SLOW_LINK_DELAY,
  TOKEN_FILE,
} from './topology.js';

/** A `Hierarchy` owns the demo's daemons, the slow links between them and their temporary folder. */
export class Hierarchy {
  readonly folder = mkdtempSync(join(tmpdir(), 'mascd-demo-'));
  /** `failure` is set as soon as any daemon exits, and names that daemon. */
  failure: Failure | undefined;
  /** `link` is the URL of the web page. It includes the token, so opening it signs the user in. */
  link = '';
  private readonly daemons: DaemonProcess[] = [];
  private readonly links = new Map<Domain, SlowLink>();

  constructor(private readonly onLog: (domain: Domain, line: LogLine) => void) {}

  socketOf(domain: Domain): string {
    return join(this.folder, `${domain.name}.sock`);
  }

  async start(): Promise<void> {
    const loopback = await pickLoopback().catch((error) => {
      throw new Failure(`the demo needs all of 127.0.0.0/8 on loopback, as Linux has it: ${causeOf(error)}`);
    });
    const token = randomBytes(12).toString('hex');
    writeFileSync(join(this.folder, TOKEN_FILE), token, { mode: 0o600 });
    this.link = `http://${pageOn(loopback)}/#token=${token}`;
    for (const domain of DOMAINS.filter(({ slow }) => slow)) {
      this.links.set(domain, await openSlowLink(addressOf(domain, loopback), loopback.port, SLOW_LINK_DELAY));
    }
    const launch = async (domain: Domain): Promise<void> => {
      const file = join(this.folder, `${domain.name}.yaml`);
      const config = configOf(domain, loopback, (peer) => (this.links.get(peer) ?? loopback).port);
      writeFileSync(file, stringify(config));
      const daemon = new DaemonProcess(file, (line) => this.onLog(domain, line));
      this.daemons.push(daemon);
      const ended = daemon.exited.then(({ errors }) => {
        this.failure ??= new Failure(`${domain.name} stopped: ${errors.trim() || 'it was sent a signal'}`);
      });
      if (await daemon.started) return;
      await ended;
      throw this.failure;
    };
    // The child domains start first, so that all of them have connected by the time their parent has space to
    // offer.
    await Promise.all(DOMAINS.filter(({ parent }) => parent).map(launch));
    await Promise.all(DOMAINS.filter(({ parent }) => !parent).map(launch));
  }

  async remove(): Promise<void> {
    for (const link of this.links.values()) link.close();
    await Promise.all(this.daemons.map((daemon) => daemon.stop()));
    rmSync(this.folder, { recursive: true, force: true });
  }
}
