import type { Node, NodeAPI } from 'node-red';
import { SetupError } from '../../lib/core/findings';
import { isArray } from '../../lib/core/objects';
import { isCharge, isRecord } from '../../lib/store/charges/handed';
import { storeCharge } from '../../lib/store/charges/store-charge';
import { watchFailures } from '../common/background';
import { useDatabase, type DatabaseUse } from '../common/database';
import { routeResults, type Handler } from '../common/input';
import { Routed } from '../common/outbox';
import { prepare } from '../common/setup';
import { showStatus } from '../common/status';
import type { Config } from '../common/types';
import { Turns } from '../../lib/core/turns';

function storeOne({ database, calendar }: DatabaseUse, item: unknown): Promise<void> | undefined {
  if (isRecord(item)) return database.archive.addRecord(item);
  if (isCharge(item)) return storeCharge(database, item, calendar);
  throw new SetupError(
    'bad-input',
    'Expected a record or a charge, or an array of them, as the other Meterproof nodes give them.',
  );
}

async function storeAll(use: DatabaseUse, items: readonly unknown[]): Promise<void> {
  const [writes, turns] = [[] as Promise<void>[], new Turns()];
  for (const item of items) {
    const write = (async () => storeOne(use, item))();
    // Its failure is reported below, and must not count as unhandled until then.
    write.catch(() => undefined);
    writes.push(write);
    if (turns.isDue) await turns.pass();
  }
  await Promise.all(writes);
}

export = (RED: NodeAPI): void => {
  RED.nodes.registerType('meter-store', function (this: Node, config: Config) {
    RED.nodes.createNode(this, config);
    const report = watchFailures(RED, this);
    const use = prepare(this, () => {
      const opened = useDatabase(RED, this, config);
      const { onFailure } = opened.database.archive;
      onFailure.add(report);
      this.on('close', () => onFailure.delete(report));
      return opened;
    });
    const handle: Handler = (input, msg) => {
      const passOn = (): Routed[] => {
        report();
        showStatus(this, 'green', 'stored');
        return [new Routed(0, msg.payload)];
      };
      const writing = isArray(input) ? storeAll(use(), input) : storeOne(use(), input);
      return writing ? use().track(writing).then(passOn) : passOn();
    };
    routeResults(RED, this, config, handle, { hasOwnQueue: true });
  });
};
