import type { Node, NodeAPI } from 'node-red';
import { SetupError, type Finding } from '../../lib/core/findings';
import type { Format, MeterRecord } from '../../lib/core/record';
import { asFlag } from '../../lib/core/settings';
import { formatPort } from '../../lib/devices/port';
import { MeterReader, type ReaderEvents } from '../../lib/devices/reader/reader';
import { readReaderSettings } from '../../lib/devices/reader/settings';
import { prepareAllDecoders } from '../../lib/meters/decoder';
import { withRemedy } from '../../lib/meters/remedies';
import { RememberedMethod } from '../../lib/store/state/remembered-method';
import { addRoute } from '../common/admin';
import { watchFailures } from '../common/background';
import { useDatabase } from '../common/database';
import { addHeardRoute, readNodeSettings, readPanelSettings } from '../common/decryption';
import { readPropertyName } from '../common/input';
import { messagesFor } from '../common/messages';
import { createNotice, createRecordGate } from '../common/record-gate';
import { getCloseSignal, codedError, onClose, prepare } from '../common/setup';
import { headline, showStatus } from '../common/status';
import type { Config } from '../common/types';
import { deployed, detect, stopDetection, type Progress } from './detection';

const LONGEST_STATUS = 72;
const SILENT = {
  code: 'meter-silent',
  message: 'The meter has stopped sending. Check the read head, its cable and the meter.',
};

function createEvents(
  RED: NodeAPI,
  node: Node,
  config: Config,
  port: string,
  progress: Progress,
  memory: RememberedMethod,
): ReaderEvents {
  const report = watchFailures(RED, node);
  let format: Format = 'unknown';
  const send = (record: MeterRecord): void => {
    const msg = { _msgid: RED.util.generateId(), topic: port };
    for (const message of messagesFor(RED, msg, readPropertyName(config), [record], 'never')) node.send(message);
  };
  const gate = createRecordGate(node, config, (meter) => {
    send({ ...createNotice(format, SILENT, port, meter), meterId: meter === port ? null : meter });
  });
  const show = (fill: 'blue' | 'green', status: string, outcome: string | undefined, fault?: Finding): void => {
    // A port that opens has recovered.
    report();
    Object.assign(progress, { status, fault: fault && { ...fault }, problem: undefined });
    const text = outcome === undefined ? status : `${status}, ${outcome}`;
    showStatus(node, fault ? 'yellow' : fill, text, fill === 'green' && !fault ? 'dot' : 'ring', LONGEST_STATUS);
  };
  return {
    onSearching(what, fault) {
      show('blue', what, fault && withRemedy(fault.code), fault);
    },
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
        'green',
        found,
        reason ? withRemedy(reason.code).replace('missing-key', 'needs key') : headline(record),
        reason,
      );
      if (passes) send(record);
    },
    onFault(fault) {
      const notice = gate.repeatFault(format, fault, port);
      if (notice) send(notice);
    },
    onFailure(error) {
      progress.problem = codedError(error).message;
      report(error);
    },
  };
}

function start(RED: NodeAPI, node: Node, config: Config): void {
  const settings = readReaderSettings(config);
  const decoders = prepareAllDecoders(readNodeSettings(RED, node, config));
  const signal = getCloseSignal(node);
  const port = formatPort(settings.place);
  if ('path' in settings.place && deployed.has(port))
    throw new SetupError('bad-setting', `Another meter-in node reads ${port}.`);
  const memory = new RememberedMethod(useDatabase(RED, node, config).database.queue, port);
  const progress = { status: '' };
  const reader = new MeterReader(settings, decoders, createEvents(RED, node, config, port, progress, memory), signal);
  deployed.set(port, { progress, reader });
  const running = Promise.all([memory.load(), stopDetection(port)]).then(([known]) => reader.run(known));
  onClose(node, () => {
    deployed.delete(port);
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

  RED.nodes.registerType('meter-in', MeterIn);
  addHeardRoute(RED, 'meter-in');
  addRoute(RED, 'meter-in', 'detect', 'write', (panel) =>
    detect(readReaderSettings(panel), prepareAllDecoders(readPanelSettings(RED, panel)), asFlag(panel.isFirst)),
  );
};
