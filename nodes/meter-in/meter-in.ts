import type { Node, NodeAPI } from 'node-red';
import { SetupError } from '../../lib/core/findings';
import { unreadableRecord, type Format, type MeterRecord } from '../../lib/core/record';
import { flagOf } from '../../lib/core/settings';
import { formatPort } from '../../lib/devices/port';
import { MeterReader, type ReaderEvents } from '../../lib/devices/reader/reader';
import { readReaderSettings } from '../../lib/devices/reader/settings';
import { RememberedMethod } from '../../lib/store/state/remembered-method';
import { addRoute } from '../common/admin';
import { watchFailures } from '../common/background';
import { useDatabase } from '../common/database';
import { addHeardRoute, CREDENTIALS, decodingOf, trialDecodingOf } from '../common/decryption';
import { propertyOf } from '../common/input';
import { messagesFor } from '../common/outbox';
import { createRecordGate } from '../common/record-gate';
import { closeSignalOf, codedError, onClose, prepare } from '../common/setup';
import { headline, showStatus } from '../common/status';
import type { Config } from '../common/types';
import { deployed, detect, stopDetection, type Progress } from './ports';

const LONGEST_STATUS = 48;
const SILENT = {
  code: 'meter-silent',
  message: 'The meter has stopped sending. Check the read head, its cable and the meter.',
};

function eventsFor(
  RED: NodeAPI,
  node: Node,
  config: Config,
  name: string,
  progress: Progress,
  memory: RememberedMethod,
): ReaderEvents {
  const report = watchFailures(RED, node);
  let format: Format = 'unknown';
  const send = (record: MeterRecord): void => {
    const msg = { _msgid: RED.util.generateId(), topic: name };
    for (const message of messagesFor(RED, msg, propertyOf(config), [record], 'never')) node.send(message);
  };
  const gate = createRecordGate(node, config, (meter) => {
    send({
      ...unreadableRecord(format, `${meter} ${Date.now()}`, SILENT),
      meterId: meter === name ? null : meter,
      source: name,
      raw: '',
    });
  });
  const show = (fill: 'blue' | 'green' | 'yellow', status: string): void => {
    // A port that opens has recovered.
    report();
    Object.assign(progress, { status, problem: undefined });
    showStatus(node, fill, status, fill === 'green' ? 'dot' : 'ring', LONGEST_STATUS);
  };
  return {
    onSearching: show.bind(null, 'blue'),
    onFound(method, intervalMs) {
      gate.expect(intervalMs);
      memory.save(method).catch((error: unknown) => {
        node.warn(`A restart will search again: ${codedError(error).message}`);
      });
    },
    onRecord(record, found) {
      const passes = gate.passes(record);
      const { reason } = record;
      format = record.format;
      show(
        reason ? 'yellow' : 'green',
        `${found}, ${reason ? reason.code.replace('missing-key', 'needs key') : headline(record)}`,
      );
      // A copy, since the flow may change the one that is sent.
      progress.record = structuredClone(record);
      if (passes) send(record);
    },
    onFailure(error) {
      Object.assign(progress, { problem: codedError(error).message, record: undefined });
      report(error);
    },
  };
}

function start(RED: NodeAPI, node: Node, config: Config): void {
  const settings = readReaderSettings(config);
  const decoding = decodingOf(RED, node, config);
  const signal = closeSignalOf(node);
  const name = formatPort(settings.place);
  const progress = { status: '' };
  if ('path' in settings.place && deployed.has(name))
    throw new SetupError('bad-setting', `Another meter-in node reads ${name}.`);
  const memory = new RememberedMethod(useDatabase(RED, node, config).database.queue, name);
  const events = eventsFor(RED, node, config, name, progress, memory);
  deployed.set(name, progress);
  const running = (async () => {
    const [known] = await Promise.all([memory.load(), stopDetection(name)]);
    await new MeterReader(settings, decoding, events, signal, known).run();
  })();
  onClose(node, () => {
    deployed.delete(name);
    return running;
  });
}

export = (RED: NodeAPI): void => {
  function MeterIn(this: Node<Record<'key' | 'authKey', string>>, config: Config): void {
    RED.nodes.createNode(this, config);
    prepare(this, () => {
      start(RED, this, config);
    });
  }

  RED.nodes.registerType('meter-in', MeterIn, CREDENTIALS);
  addHeardRoute(RED, 'meter-in');
  addRoute(RED, 'meter-in', 'detect', 'write', (panel) =>
    detect(readReaderSettings(panel), flagOf(panel.isFirst) ? trialDecodingOf(RED, panel) : undefined),
  );
};
