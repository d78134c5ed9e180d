import type { MeterInfo } from '../../lib/devices/bsm/session';
import { callRuntime, DB_DEFAULTS, registerConfigNode, type EditorNode } from '../common/editor/api';
import {
  numberProperty,
  preparePanel,
  showOutcome,
  table,
  asText,
  timeZoneProperty,
  readField,
} from '../common/editor/fields';
import { neededFor, preparePort } from '../common/editor/port';

const LINK_DEFAULTS = {
  transport: { value: 'serial' },
  path: neededFor('serial', true),
  baudRate: numberProperty(19200, 1200, 921_600),
  parity: { value: 'even' },
  host: neededFor('tcp', true),
  port: numberProperty(502, 1, 65535),
  unitId: numberProperty(42, 1, 255),
  timeout: numberProperty(15_000, 10, 120_000),
};

async function testConnection(node: EditorNode): Promise<JQuery[]> {
  const settings = Object.fromEntries(Object.keys(LINK_DEFAULTS).map((name) => [name, readField(name, true)]));
  const { model, meterId, firmware, time, publicKey } = await callRuntime<MeterInfo>('bsm-meter', 'test', settings);
  return [
    $('<div class="meterproof-good">').text(`✓ ${model}`),
    table([
      [node._('meter.meterId'), meterId],
      [node._('meter.firmware'), `${firmware.meter}, ${firmware.module}`],
      [node._('meter.clock'), time ?? node._('meter.clockUnset')],
      [node._('meter.publicKey'), publicKey],
    ]),
    $('<div class="meterproof-note">').text(node._('meter.compare')),
  ];
}

registerConfigNode('bsm-meter', {
  defaults: {
    ...LINK_DEFAULTS,
    ...DB_DEFAULTS,
    encoding: { value: 'utf-8' },
    keepClock: { value: false },
    timeZone: timeZoneProperty,
  },
  label() {
    const line = this.transport === 'serial' ? asText(this.path) : `${asText(this.host)}:${asText(this.port)}`;
    return asText(this.name) || `${line} #${asText(this.unitId) || '42'}`;
  },
  oneditprepare() {
    preparePort(this, true);
    preparePanel(true);
    $('#meterproof-test').on('click', () => {
      showOutcome(this, $('#meterproof-test-result'), testConnection(this));
    });
  },
});
