import type { Node, NodeAPI } from 'node-red';
import type { Charge } from '../../lib/billing/judge';
import { BoundedMap } from '../../lib/core/bounded-map';
import { SetupError } from '../../lib/core/findings';
import { isArray } from '../../lib/core/objects';
import type { MeterRecord } from '../../lib/core/record';
import { Turns } from '../../lib/core/turns';
import { isCharge, isRecord } from '../../lib/store/charges/handed';
import { storeCharge } from '../../lib/store/charges/store-charge';
import { PlainGuard } from '../../lib/store/history/plain-guard';
import {
  createPlainRecord,
  isBareNumber,
  isPlainReading,
  listUnstorable,
  readPlainSettings,
  type PlainSettings,
} from '../../lib/store/history/plain-reading';
import { watchFailures } from '../common/background';
import { useDatabase, type DatabaseUse } from '../common/database';
import { routeResults, type Handler } from '../common/input';
import { Routed } from '../common/messages';
import { prepare } from '../common/setup';
import type { Config, Message } from '../common/types';
import { watchWaitingRecords } from '../common/waiting-records';
import { createStoreStatus } from './status';

type Item = MeterRecord | Charge;

interface Store extends DatabaseUse {
  plain: PlainSettings;
  guard: PlainGuard;
}

const MOST_FAULTS_TOLD = 100;

const isPlain = (item: Item): item is MeterRecord => !('billable' in item) && item.format === 'plain' && !item.reason;

/** Numbers in an array are refused, since they are a Modbus reply's registers sooner than readings. */
function readItem({ plain, calendar }: Store, given: unknown, topic: unknown, isAlone: boolean): Item {
  if (isPlainReading(given) || (isAlone && isBareNumber(given)))
    return createPlainRecord(given, plain, topic, calendar);
  if (isRecord(given) || isCharge(given)) return given;
  throw new SetupError(
    'bad-input',
    'payload must be a number, { meterId, values }, a record or a charge, or an array of those objects.',
  );
}

function storeItem({ database, calendar }: Store, item: Item): Promise<void> | undefined {
  return 'billable' in item ? storeCharge(database, item, calendar) : database.archive.addRecord(item);
}

/** A bad item fails the message, but does not keep the others from being stored. */
async function storeAll(store: Store, inputs: readonly unknown[], topic: unknown, isAlone: boolean): Promise<Item[]> {
  const turns = new Turns();
  const storeOne = async (given: unknown): Promise<Item> => {
    const item = readItem(store, given, topic, isAlone);
    if (isPlain(item)) await store.guard.check(item);
    await storeItem(store, item);
    return item;
  };
  const writes: Promise<Item>[] = [];
  for (const given of inputs) {
    const write = storeOne(given);
    // Its failure is reported below, and must not count as unhandled until then.
    write.catch(() => undefined);
    writes.push(write);
    if (turns.isDue) await turns.pass();
  }
  await Promise.allSettled(writes);
  return Promise.all(writes);
}

export = (RED: NodeAPI): void => {
  RED.nodes.registerType('meter-store', function (this: Node, config: Config) {
    RED.nodes.createNode(this, config);
    const report = watchFailures(RED, this);
    const showStored = createStoreStatus(this);
    const told = new BoundedMap<string, true>(MOST_FAULTS_TOLD);
    const use = prepare(this, (): Store => {
      const plain = readPlainSettings(config);
      const opened = useDatabase(RED, this, config);
      watchWaitingRecords(RED, this, opened);
      const { archive } = opened.database;
      archive.onFailure.add(report);
      this.on('close', () => archive.onFailure.delete(report));
      return { ...opened, plain, guard: new PlainGuard(archive) };
    });

    // The rest of such a record is stored and passed on, so each fault reaches Catch nodes once.
    const tellUnstorable = (item: Item, msg: Message): void => {
      for (const fault of 'billable' in item ? [] : listUnstorable(item)) {
        if (!told.has(fault)) this.error(new SetupError('bad-input', fault), RED.util.cloneMessage(msg));
        told.set(fault, true);
      }
    };

    const handle: Handler = (input, msg) => {
      const store = use();
      const passOn = (items: Item[]): Routed[] => {
        report();
        showStored(items);
        for (const item of items) tellUnstorable(item, msg);
        return [new Routed(0, isArray(input) ? items : items[0])];
      };
      // A telegram's record, the usual input, is mostly taken without a wait.
      if (isRecord(input) && input.format !== 'plain') {
        const writing = storeItem(store, input);
        return writing ? store.track(writing).then(() => passOn([input])) : passOn([input]);
      }
      const storing = storeAll(store, isArray(input) ? input : [input], msg.topic, !isArray(input));
      return store.track(storing).then(passOn);
    };
    routeResults(RED, this, config, handle, { hasOwnQueue: true });
  });
};
