import type { Node, NodeAPI } from 'node-red';
import { readLineSettings, TRANSPORTS } from '../../lib/devices/modbus/settings';
import { isBlank } from '../../lib/core/objects';
import { requireChoice, asFlag, requireNumber } from '../../lib/core/settings';
import { parseSecretKey } from '../../lib/crypto/secret-key';
import { BsmDevice } from '../../lib/sim/bsm-device';
import { BSM_FAULTS, BsmModbus } from '../../lib/sim/bsm-modbus';
import { serveBsm } from '../../lib/sim/bsm-server';
import { simulateDlms } from '../../lib/sim/dlms-meter';
import { simulateIec } from '../../lib/sim/iec-meter';
import { PROFILES, type Profile } from '../../lib/sim/load-profiles';
import { simulateOcmf } from '../../lib/sim/ocmf-charger';
import { simulateOms } from '../../lib/sim/oms-meter';
import { simulateSml } from '../../lib/sim/sml-meter';
import type { Source } from '../../lib/sim/source';
import { simulateTic } from '../../lib/sim/tic-meter';
import { routeResults, type Handler } from '../common/input';
import { Routed } from '../common/messages';
import { codedError, onClose, prepare } from '../common/setup';
import { showProblem, showStatus } from '../common/status';
import { readCredential, type Config, type Message } from '../common/types';

const DEFAULT_PORT = 5020;
const MOST_WATT_HOURS = 4e9;

interface SourceSettings {
  serial: number;
  profile: Profile | undefined;
  mode: unknown;
  /** Only the kinds that encrypt ask for it, so a bad key does not stop the others. */
  key: () => Buffer | undefined;
}

/** The kinds that send unasked. */
const SOURCES = {
  sml: ({ serial, profile }) => simulateSml(serial, profile),
  dlms: ({ serial, key, profile }) => simulateDlms(serial, key(), profile),
  oms: ({ serial, key, profile }) => simulateOms(serial, key(), 7, profile),
  iec: ({ serial, profile }) => simulateIec(serial, profile),
  tic: ({ serial, profile, mode }) =>
    simulateTic(serial, profile, requireChoice('mode', mode, ['standard', 'historic'] as const)),
  ocmf: ({ serial }) => simulateOcmf(serial),
} satisfies Record<string, (settings: SourceSettings) => Source>;

const KINDS = ['bsm', ...(Object.keys(SOURCES) as (keyof typeof SOURCES)[])] as const;

function faultIn<Fault extends string>(
  { fault, tamper }: Message,
  faults: readonly [Fault, ...Fault[]],
): Fault | undefined {
  const named = asFlag(tamper) ? 'tamper' : fault;
  return isBlank(named) ? undefined : requireChoice('msg.fault', named, faults);
}

/** A flow may use msg.total for something else, so only a number counts. */
function applyTotal({ total }: Message, meter: Pick<Source, 'setTotal'>): void {
  if (typeof total === 'number') meter.setTotal?.(requireNumber('msg.total', total, 0, [0, MOST_WATT_HOURS]));
}

function sendUnasked(node: Node, config: Config, source: Source): Handler {
  const seconds = requireNumber('interval', config.interval, 5, [0, 86_400]);
  const timer = seconds > 0 ? setInterval(node.receive.bind(node), Math.max(10, 1000 * seconds)) : undefined;
  node.on('close', () => {
    clearInterval(timer);
  });
  showStatus(node, 'green', source.meterId);
  return (_, msg) => {
    applyTotal(msg, source);
    const bytes = source.next(faultIn(msg, source.faults));
    // A stream node keeps one buffer for each topic, so a fault must come under the same one as the rest.
    if (isBlank(msg.topic)) msg.topic = source.meterId;
    if (source.publicKey) msg.publicKey = source.publicKey;
    return [new Routed(0, bytes)];
  };
}

function serveModbus(node: Node, config: Config, serial: number): Handler {
  const firmware = requireChoice('firmware', config.firmware, ['1.9', '1.7']);
  const modbus = new BsmModbus(
    new BsmDevice(serial, firmware, requireNumber('unitId', config.unitId, 42, [1, 247], true)),
  );
  const transport = requireChoice('transport', config.transport, TRANSPORTS, 'tcp');
  const line = readLineSettings({
    ...config,
    transport,
    host: '127.0.0.1',
    port: isBlank(config.port) ? DEFAULT_PORT : config.port,
  });
  const serving = serveBsm([modbus], line);
  serving.then(
    () => {
      showStatus(node, 'green', line.transport === 'serial' ? line.path : `${line.host}:${line.port}`);
    },
    (cause: unknown) => {
      showProblem(node, codedError(cause).code);
      node.error(codedError(cause).message);
    },
  );
  onClose(node, async () => (await serving).close());
  return async (_, msg) => {
    const fault = faultIn(msg, BSM_FAULTS);
    modbus.delayMs = requireNumber('msg.delay', msg.delay, modbus.delayMs, [0, 60_000]);
    applyTotal(msg, modbus.device);
    if (fault) modbus.arm(fault);
    await serving;
    // Passed on once the fault is armed, so that a flow can go straight on to take a snapshot.
    msg.publicKey = modbus.device.signer.publicKey;
    return [new Routed(0, msg.payload)];
  };
}

export = (RED: NodeAPI): void => {
  function MeterSim(this: Node<Record<'key', string>>, config: Config): void {
    RED.nodes.createNode(this, config);
    const handler = prepare(this, () => {
      const kind = requireChoice('kind', config.kind, KINDS, 'sml');
      const serial = requireNumber('serial', config.serial, 1, [1, 99_999_999], true);
      if (kind === 'bsm') return serveModbus(this, config, serial);
      const key = (): Buffer | undefined => parseSecretKey(readCredential(this, 'key'), 'key');
      const profile = isBlank(config.profile) ? undefined : requireChoice('profile', config.profile, PROFILES);
      return sendUnasked(this, config, SOURCES[kind]({ serial, profile, mode: config.mode, key }));
    });
    routeResults(RED, this, config, (input, msg) => handler()(input, msg));
  }

  RED.nodes.registerType('meter-sim', MeterSim);
};
