import type { Node, NodeAPI } from 'node-red';
import { isObject } from '../../lib/core/objects';
import { readImport, type ImportOptions } from '../../lib/imports';
import { IMPORT_FIELDS } from '../../lib/imports/settings';
import { storeImport } from '../../lib/store/import-file';
import { summariseImport } from '../../lib/store/import-summary';
import { useDatabase } from '../common/database';
import { routeResults } from '../common/input';
import { Routed } from '../common/messages';
import { getCloseSignal, prepare } from '../common/setup';
import { showStatus } from '../common/status';
import type { Config } from '../common/types';

/** A payload is the document itself, or `{ document }` with settings beside it. */
function unpack(payload: unknown): { document: unknown; fields: Record<string, unknown> } {
  if (!isObject(payload)) return { document: payload, fields: {} };
  if ('document' in payload) return { document: payload.document, fields: payload };
  // Any other field, such as `unit`, is the document's own.
  return { document: payload, fields: { meterId: payload.meterId, series: payload.series } };
}

export = (RED: NodeAPI): void => {
  RED.nodes.registerType('meter-import', function (this: Node, config: Config) {
    RED.nodes.createNode(this, config);
    const use = prepare(this, () => useDatabase(RED, this, config));
    const signal = getCloseSignal(this);
    const showing = (phase: string): ImportOptions => ({
      signal,
      onProgress: (done, total) => {
        showStatus(this, 'blue', `${phase} ${Math.floor((100 * done) / Math.max(1, total))} %`);
      },
    });
    routeResults(RED, this, config, async (payload) => {
      const { database, ...view } = use();
      const { document, fields } = unpack(payload);
      const settings = Object.fromEntries(IMPORT_FIELDS.map((name) => [name, fields[name] ?? config[name]]));
      const found = await readImport(document, settings, view.calendar, showing('reading'));
      const summary = await summariseImport(found);
      signal.throwIfAborted();
      const place = await use().track(storeImport(database, found, settings, { ...showing('storing'), view }));
      showStatus(this, 'green', `${summary.count} ${summary.kind}`);
      return [new Routed(0, { ...summary, ...place })];
    });
  });
};
