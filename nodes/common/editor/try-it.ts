import { VALUE_UNITS, type ValueName } from '../../../lib/core/obis';
import type { MeterRecord } from '../../../lib/core/record';
import { callRuntime, findConfigNode, type EditorNode } from './api';
import { showOutcome, table, readField } from './fields';

const valueRows = (values: Record<string, number>, of: string): string[][] =>
  Object.entries(values).map(([name, value]) => [of, name, `${value} ${VALUE_UNITS[name as ValueName] ?? ''}`]);

/** What the flow gets besides the readings: sums, net powers, assumed scales and sub-meters. */
function furtherRows({ readings, values, derived = [], subMeters = [] }: MeterRecord): string[][] {
  const further = Object.entries(values).filter(([name]) => !readings.some((reading) => reading.name === name));
  return [
    ...further.flatMap(([name, value]) => valueRows({ [name]: value }, derived.includes(name) ? 'Σ' : '')),
    ...subMeters.flatMap((sub) => valueRows(sub.values, `${sub.medium} ${sub.meterId ?? ''}`)),
  ];
}

export function describe(node: EditorNode, record: MeterRecord): JQuery {
  const { reason, proof, format, meterId, time, readings, warnings } = record;
  const verdict = reason
    ? $('<div class="meterproof-bad">').text(`✗ ${reason.code}: ${reason.message}`)
    : proof === 'none'
      ? $('<div>').text(node._('common.proof.none'))
      : $('<div class="meterproof-good">').text(`✓ ${node._(`common.proof.${proof}`)}`);
  const rows = readings.map(({ obis, label, name, exact, unit }, index) => [
    obis ?? label ?? `#${index}`,
    name ?? '',
    `${exact} ${unit ?? ''}`,
  ]);
  return $('<div class="meterproof-record">').append(
    verdict,
    $('<div>').text([format, meterId, time].filter(Boolean).join(' · ')),
    reason ? [] : table([...furtherRows(record), ...rows]),
    warnings.map(({ message }) => $('<div class="meterproof-note">').text(message)),
  );
}

/** The settings of a verifying node's panel, with the keys as the editor has them. */
export function verifySettings(): object {
  const keys = findConfigNode(readField('keys'));
  const keyList = keys && { entries: keys.entries, list: keys.list, policy: keys.policy };
  return { keyList, keyFile: keys?.file, minProof: readField('minProof'), publicKey: $('#meterproof-try-key').val() };
}

export function prepareTryIt(node: EditorNode, settings: () => object = () => ({})): void {
  $('#meterproof-try-run').on('click', () => {
    const body = { input: $('#meterproof-try-input').val(), settings: settings() };
    const outcome = callRuntime<{ count: number; records: MeterRecord[] }>(node.type, 'try', body).then(
      ({ count, records }) => {
        if (count === 0) return node._('common.try.nothing');
        const more =
          count > records.length ? [$('<div>').text(node._('common.try.more', { more: count - records.length }))] : [];
        return [...records.map((record) => describe(node, record)), ...more];
      },
    );
    const result = $('#meterproof-try-result');
    showOutcome(node, result, outcome);
    const reveal = (): void => result[0]?.scrollIntoView({ block: 'nearest' });
    outcome.then(reveal, reveal);
  });
}
