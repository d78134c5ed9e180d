// What the parts of the panel share.
import type { EditorNode } from '../../common/editor/api';
import { field, readField } from '../../common/editor/fields';

const TEXTS = ['kind', 'path', 'host', 'port', 'database', 'user', 'password', 'timeZone'];

/** The database as the panel has it now. */
export function readSettings(node: EditorNode): Record<string, unknown> {
  return {
    ...Object.fromEntries(TEXTS.map((name) => [name, readField(name, true)])),
    id: node.id,
    editing: node.id,
    ssl: field('ssl', true).is(':checked'),
    tls: readField('tls', true).replace('_ADD_', ''),
  };
}

/** The fields of one part, which are not saved with the node. */
export function readFields<Name extends string>(part: string, names: readonly Name[]): Record<Name, string> {
  const read = (name: Name): string => String($(`#meterproof-${part}-${name}`).val() ?? '').trim();
  return Object.fromEntries(names.map((name) => [name, read(name)])) as Record<Name, string>;
}

/** For a body or an answer that is no JSON. Through jQuery, which carries the editor's access token. */
export async function post(route: string, body: Blob): Promise<Blob> {
  let answer: Blob;
  try {
    answer = (await $.ajax({
      url: `meterproof/meter-db/${route}`,
      method: 'POST',
      data: body,
      contentType: body.type,
      processData: false,
      dataType: 'binary',
      xhrFields: { responseType: 'blob' },
    })) as Blob;
  } catch (cause) {
    const { status, statusText } = cause as JQuery.jqXHR;
    throw new Error(`${status} ${statusText}`, { cause });
  }
  if (!answer.type.includes('json')) return answer;
  const { error } = JSON.parse(await answer.text()) as { error?: { message: string } };
  if (error) throw new Error(error.message);
  return answer;
}
