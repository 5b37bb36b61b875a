import { adopt } from './commands/adopt.js';
import { backup } from './commands/backup.js';
import { claim } from './commands/claim.js';
import { exportPlan } from './commands/export.js';
import { forget } from './commands/forget.js';
import { history } from './commands/history.js';
import { importPlan } from './commands/import.js';
import { lease } from './commands/lease.js';
import { lookup } from './commands/lookup.js';
import { madcap } from './commands/madcap.js';
import { map } from './commands/map.js';
import { peer } from './commands/peer.js';
import { release } from './commands/release.js';
import { reload } from './commands/reload.js';
import { resolve } from './commands/resolve.js';
import { senderCommands } from './commands/sender.js';
import { show } from './commands/show.js';
import { trust } from './commands/trust.js';
import { watch } from './commands/watch.js';

export const COMMANDS = [
  show,
  lookup,
  claim,
  release,
  resolve,
  forget,
  trust,
  peer,
  lease,
  history,
  importPlan,
  exportPlan,
  adopt,
  senderCommands,
  madcap,
  reload,
  backup,
  watch,
  map,
];
