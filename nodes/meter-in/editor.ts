import { callRuntime, COLORS, DB_DEFAULTS, registerFlowNode, type EditorNode } from '../common/editor/api';
import {
  DECRYPTION_CREDENTIALS,
  DECRYPTION_DEFAULTS,
  decryptionSettings,
  prepareDecryption,
} from '../common/editor/decryption';
import { field, numberProperty, preparePanel, showOutcome } from '../common/editor/fields';
import { chosenIds } from '../common/editor/heard';
import { neededFor, preparePort } from '../common/editor/port';
import { describe } from '../common/editor/try-it';
import type { Progress } from './detection';

const ASK_EVERY_MS = 700;

const LINK_DEFAULTS = {
  transport: { value: 'serial' },
  path: neededFor('serial'),
  host: neededFor('tcp'),
  port: numberProperty('', 1, 65535),
  baudRate: numberProperty('', 50, 921_600),
  parity: { value: '' },
  dataBits: { value: '' },
  interval: numberProperty('', 1, 604_800),
  switchDelay: numberProperty('', 0, 2000),
  address: numberProperty('', 0, 254),
};

/** It ends with the panel, whose elements then leave the page. */
async function detect(node: EditorNode, target: JQuery): Promise<JQuery[]> {
  const settings = {
    ...decryptionSettings(node, Object.keys(LINK_DEFAULTS)),
    meterIds: chosenIds(),
    ask: field('ask').is(':checked'),
  };
  for (let isFirst = true; target[0]?.isConnected; isFirst = false) {
    const { status, fault, record, problem } = await callRuntime<Progress>('meter-in', 'detect', {
      ...settings,
      isFirst,
    });
    if (problem) throw new Error(problem);
    if (record) return [$('<b>').text(status), describe(node, record)];
    target.text(`${node._('in.detecting')} ${status}`);
    if (fault) target.append($('<div class="meterproof-bad">').text(`${fault.code}: ${fault.message}`));
    await new Promise((resolve) => setTimeout(resolve, ASK_EVERY_MS));
  }
  return [];
}

registerFlowNode('meter-in', {
  color: COLORS.source,
  inputs: 0,
  outputLabels: ['common.accepted', 'common.rejected'],
  defaults: { ...LINK_DEFAULTS, ask: { value: true }, ...DECRYPTION_DEFAULTS, ...DB_DEFAULTS },
  credentials: DECRYPTION_CREDENTIALS,
  oneditprepare() {
    field('ask').prop('checked', String(this.ask) !== 'false');
    preparePort(this);
    prepareDecryption(this);
    preparePanel();
    const button = $('#meterproof-detect').on('click', () => {
      const target = $('#meterproof-detect-result');
      const outcome = detect(this, target).finally(() => button.prop('disabled', false));
      button.prop('disabled', true);
      showOutcome(this, target, outcome);
    });
  },
  oneditsave() {
    this.meterIds = chosenIds();
  },
});
