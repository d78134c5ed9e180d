// The part of a panel that chooses a serial port or a TCP address.
import { callRuntime, type EditorNode, type Property } from './api';
import { field, showRowsBy, asText, readField } from './fields';

/** While the panel is open, its field is newer than the node. */
function isSerial(node: EditorNode, isConfig: boolean): boolean {
  const transport = field('transport', isConfig).length > 0 ? readField('transport', isConfig) : asText(node.transport);
  return transport === '' ? asText(node.host) === '' : transport === 'serial';
}

export function neededFor(transport: 'serial' | 'tcp', isConfig = false): Property {
  return {
    value: '',
    validate(given) {
      return isSerial(this, isConfig) !== (transport === 'serial') || asText(given).trim() !== '';
    },
  };
}

export function preparePort(node: EditorNode, isConfig = false): void {
  const transport = field('transport', isConfig);
  const path = field('path', isConfig);
  if (asText(node.transport) === '') transport.val(asText(node.host) === '' ? 'serial' : 'tcp');
  showRowsBy('transport', isConfig);
  transport.on('change', () => path.add(field('host', isConfig)).trigger('change'));
  const list = $('<datalist>').attr('id', `meterproof-ports-${node.type}`).insertAfter(path);
  path.attr('list', list.attr('id') ?? '');
  callRuntime<string[]>('bsm-meter', 'ports').then(
    (ports) => list.append(ports.map((port) => $('<option>').val(port))),
    // The path can still be typed.
    () => undefined,
  );
}
