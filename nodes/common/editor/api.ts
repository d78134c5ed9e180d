import type { EditorRED } from 'node-red';

declare const RED: EditorRED;

/** A node as the editor has it: its properties, and `_` for its catalogue. */
export interface EditorNode extends Record<string, unknown> {
  id: string;
  type: string;
  name?: string;
  _(key: string, values?: object): string;
}

export interface Property {
  value: unknown;
  type?: string;
  required?: boolean;
  validate?: (this: EditorNode, value: unknown) => boolean;
}

export interface Definition {
  defaults: Record<string, Property>;
  credentials?: Record<string, { type: 'password' }>;
  label?: (this: EditorNode) => string;
  oneditprepare?: (this: EditorNode) => void;
  oneditsave?: (this: EditorNode) => void;
}

interface FlowDefinition extends Definition {
  color: string;
  inputs?: number;

  /** Catalogue keys, one for each output. */
  outputLabels: string[];
}

/** The node whose panel is open. The runtime looks up variables from there. */
let editing = '';

/** The published typings predate optional config nodes and translated labels, so the definition is passed as it is. */
function register(type: string, definition: Definition & Record<string, unknown>): void {
  function oneditprepare(this: EditorNode): void {
    editing = this.id;
    definition.oneditprepare?.call(this);
  }
  RED.nodes.registerType(type, {
    ...definition,
    oneditprepare,
    defaults: { name: { value: '' }, ...definition.defaults },
  } as never);
}

export const COLORS = {
  source: '#f2cf8a',
  decoder: '#a9d3e8',
  verifier: '#a8d8b4',
  store: '#d9c7ea',
  widget: '#8fd0d6',
};

/** The palette's categories. Node-RED would cut a name at a hyphen. */
const CATEGORIES = {
  meters: ['meter-in', 'sml-parse', 'mbus-decrypt', 'iec-parse', 'meter-sim'],
  charging: [
    'bsm-snapshot',
    'bsm-verify',
    'ocmf-verify',
    'tps-xml',
    'charge-verify',
    'meter-statement',
    'meter-outbox',
  ],
  'history and dashboard': [
    'meter-store',
    'meter-query',
    'meter-import',
    'meter-admin',
    'meter-hass',
    'ui-meters',
    'ui-charges',
    'ui-receipt-check',
  ],
};

function findCategory(type: string): string {
  const [category] = Object.entries(CATEGORIES).find(([, types]) => types.includes(type)) ?? [];
  if (category === undefined) throw new Error(`${type} is in no category of the palette.`);
  return category;
}

/** With none, a node uses the default file. */
export const DB_DEFAULTS = { db: { value: '', type: 'meter-db', required: false } };

export function registerConfigNode(type: string, definition: Definition): void {
  register(type, { category: 'config', ...definition });
}

export function registerFlowNode(
  type: string,
  { outputLabels, label, inputs = 1, ...definition }: FlowDefinition,
): void {
  register(type, {
    ...definition,
    category: findCategory(type),
    icon: `meterproof-${type}.svg`,
    inputs,
    outputs: outputLabels.length,
    paletteLabel: type.replaceAll('-', ' '),
    label(this: EditorNode) {
      return this.name ? this.name : (label?.call(this) ?? type.replaceAll('-', ' '));
    },
    labelStyle(this: EditorNode) {
      return this.name ? 'node_label_italic' : '';
    },
    outputLabels(this: EditorNode, index: number) {
      return this._(outputLabels[index] ?? '');
    },
  });
}

export function findConfigNode(id: string): EditorNode | undefined {
  return (RED.nodes.node(id) as EditorNode | null) ?? undefined;
}

/** Through jQuery, which carries the editor's access token. */
export async function callRuntime<Answer>(type: string, route: string, body?: object): Promise<Answer> {
  const request = body
    ? { method: 'POST', contentType: 'application/json', data: JSON.stringify({ ...body, editing }) }
    : {};
  let answer: Answer & { error?: { message: string } };
  try {
    answer = (await $.ajax({ url: `meterproof/${type}/${route}`, ...request })) as typeof answer;
  } catch (cause) {
    const { status, statusText } = cause as JQuery.jqXHR;
    throw new Error(`${status} ${statusText}`, { cause });
  }
  if (answer.error) throw new Error(answer.error.message);
  return answer;
}
