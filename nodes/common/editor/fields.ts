import type { EditorNode, Property } from './api';

/** A field of the open panel. Config nodes have their own prefix. */
export function field(name: string, isConfig = false): JQuery {
  return $(isConfig ? `#node-config-input-${name}` : `#node-input-${name}`);
}

export function readField(name: string, isConfig = false): string {
  return String(field(name, isConfig).val() ?? '');
}

export function asText(value: unknown): string {
  return typeof value === 'string' || typeof value === 'number' ? String(value) : '';
}

/** `${NAME}`, which Node-RED replaces on a deploy. */
export function isVariable(value: unknown): boolean {
  return /^\$[{(]\S+[})]$/.test(asText(value));
}

/** Empty is fine too, and stands for the default. */
export function numberProperty(value: number | '', least: number, most: number): Property {
  return {
    value,
    validate: (given) => asText(given) === '' || isVariable(given) || (Number(given) >= least && Number(given) <= most),
  };
}

export const timeZoneProperty: Property = {
  value: '',
  validate(given) {
    const zone = asText(given).trim();
    try {
      return (
        isVariable(zone) ||
        /^(?:[+-]\d\d?(?::?\d\d)?)?$/.test(zone) ||
        Boolean(new Intl.DateTimeFormat('en', { timeZone: zone }))
      );
    } catch {
      return false;
    }
  },
};

const INPUT_DEFAULTS = {
  property: { value: 'payload', validate: (given) => given === undefined || /^\S+$/.test(asText(given)) },
} satisfies Record<string, Property>;

export const KEYS_DEFAULTS = { keys: { value: '', type: 'meter-keys', required: false } };
export const VERIFY_DEFAULTS = { ...INPUT_DEFAULTS, ...KEYS_DEFAULTS, minProof: { value: 'signature' } };
export const STREAM_DEFAULTS = {
  ...INPUT_DEFAULTS,
  minInterval: numberProperty('', 0, 86_400),
  minProof: { value: 'none' },
};

/** A hand-written flow may leave properties out. Their fields then show the default, not nothing. */
export function preparePanel(isConfig = false): void {
  $(`${isConfig ? '#node-config-dialog-edit-form' : '#dialog-form'} select`).each((_, select) => {
    if (select instanceof HTMLSelectElement && select.selectedIndex < 0) select.selectedIndex = 0;
  });
  const property = field('property');
  if (isConfig || property.length === 0) return;
  if (readField('property') === '') property.val('payload');
  property.typedInput({ default: 'msg', types: ['msg'] });
}

/** Shows the elements whose `data-<name>` lists the field's value. */
export function showRowsBy(name: string, isConfig = false): void {
  const select = field(name, isConfig);
  const update = (): void => {
    select
      .closest('form')
      .find(`[data-${name}]`)
      .each((_, row) => void $(row).toggle(row.dataset[name]?.split(' ').includes(readField(name, isConfig)) === true));
  };
  select.on('change', update);
  update();
}

/** Puts the outcome of a call into `target`, always as text. */
export function showOutcome(node: EditorNode, target: JQuery, outcome: Promise<JQuery | JQuery[] | string>): void {
  const ticket = {};
  const show = (content: JQuery | JQuery[] | string, isBad: boolean): void => {
    if (target.data('ticket') !== ticket) return;
    target.empty().toggleClass('meterproof-bad', isBad);
    if (typeof content === 'string') target.text(content);
    else target.append(content);
  };
  target.data('ticket', ticket);
  show(node._('common.working'), false);
  outcome.then(
    (content) => {
      show(content, false);
    },
    (error: unknown) => {
      show(error instanceof Error ? error.message : String(error), true);
    },
  );
}

export function table(rows: string[][]): JQuery {
  return $('<table class="meterproof-table">').append(
    rows.map((cells) => $('<tr>').append(cells.map((cell) => $('<td>').text(cell)))),
  );
}
