import type { MeterRecord } from '../../../lib/core/record';
import { callRuntime, configNodeOf, type EditorNode } from './api';
import { showOutcome, table, valueOf } from './fields';

function describe(node: EditorNode, { reason, proof, format, meterId, time, readings, warnings }: MeterRecord): JQuery {
  const verdict = reason
    ? $('<div class="meterproof-bad">').text(`✗ ${reason.code}: ${reason.message}`)
    : $('<div class="meterproof-good">').text(`✓ ${node._(`common.proof.${proof}`)}`);
  const rows = readings.map(({ obis, name, exact, unit }, index) => [
    obis ?? `#${index}`,
    name ?? '',
    `${exact} ${unit ?? ''}`,
  ]);
  return $('<div class="meterproof-record">').append(
    verdict,
    $('<div>').text([format, meterId, time].filter(Boolean).join(' · ')),
    reason ? [] : table(rows),
    warnings.map(({ message }) => $('<div class="meterproof-note">').text(message)),
  );
}

/** The settings of a verifying node's panel, with the keys as the editor has them. */
export function verifySettings(): object {
  const keys = configNodeOf(valueOf('keys'));
  const keyList = keys && { entries: keys.entries, list: keys.list, policy: keys.policy };
  return { keyList, minProof: valueOf('minProof'), publicKey: $('#meterproof-try-key').val() };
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
