// The widgets' requests. They pass all that can protect a dashboard: httpNodeAuth and its HTTP middleware stand before the
// route, and the token reaches a browser only through its socket, behind ioMiddleware.
import { hash, timingSafeEqual } from 'node:crypto';
import type { NextFunction, Request, RequestHandler, Response } from 'express';
import type { Node, NodeAPI } from 'node-red';
import { DataError } from '../../lib/core/findings';
import { requireNumber } from '../../lib/core/settings';
import { catalogueFor, readLanguage, type Language } from '../../lib/outputs/wording';
import { codedError } from './setup';
import { MOST_UPLOAD_MIB, type Download } from './widget-link';

/** Beyond every time that a meter can give. */
const LATEST_TIME = 1e14;
const FOLDER = '_meterproof';

/** What a browser asks. Each field is undefined if it was not given. */
export class WidgetRequest {
  private readonly fields: URLSearchParams;

  constructor(private readonly request: Request) {
    this.fields = new URL(request.url, 'http://localhost').searchParams;
  }

  get language(): Language {
    return readLanguage(this.text('language') ?? '');
  }

  get page(): number {
    return requireNumber('page', this.text('page'), 0, [0, 1e6], true);
  }

  text(name: string): string | undefined {
    return this.fields.get(name) ?? undefined;
  }

  time(name: string): number | undefined {
    return this.fields.has(name) ? requireNumber(name, this.text(name), 0, [-LATEST_TIME, LATEST_TIME]) : undefined;
  }

  async readBody(): Promise<Buffer> {
    const mostBytes = MOST_UPLOAD_MIB * 2 ** 20;
    const pieces: Buffer[] = [];
    let size = 0;
    // Read to its end, or the browser would see a broken connection and not the answer.
    for await (const piece of this.request as AsyncIterable<Buffer>) {
      size += piece.length;
      if (size <= mostBytes) pieces.push(piece);
    }
    if (size > mostBytes) throw new DataError('limit-exceeded', catalogueFor('en').problems.fileSize(MOST_UPLOAD_MIB));
    return Buffer.concat(pieces);
  }
}

/** Each gives plain JSON. */
export type Actions = Record<string, (request: WidgetRequest) => Promise<unknown>>;

export function toDownload(file: { name: string; type: string; content: string | Uint8Array }): Download {
  return { name: file.name, type: file.type, base64: Buffer.from(file.content).toString('base64') };
}

const widgets = new Map<string, { path: string; token: string; actions: Actions }>();
const servedPaths = new WeakMap<object, Set<string>>();

const hashToken = (token = ''): Buffer => hash('sha256', token, 'buffer');

function answer(path: string, request: Request, response: Response, next: NextFunction): void {
  const widget = widgets.get(String(request.params.node));
  const name = String(request.params.action);
  const action = widget?.path === path && Object.hasOwn(widget.actions, name) ? widget.actions[name] : undefined;
  if (!widget || !action) {
    next();
    return;
  }
  if (!timingSafeEqual(hashToken(request.get('x-meterproof-token')), hashToken(widget.token))) {
    response.sendStatus(403);
    return;
  }
  response.set('Cache-Control', 'no-store');
  (async () => action(new WidgetRequest(request)))().then(
    (result) => response.json({ result }),
    (cause: unknown) => {
      const { code, message } = codedError(cause);
      // A dashboard's visitors need not learn where the database is.
      const isPrivate = code.startsWith('database-') || code === 'state-unreadable';
      const hidden = { code: 'database-unavailable', message: catalogueFor('en').problems.database };
      response.json({ error: isPrivate ? hidden : { code, message } });
    },
  );
}

/** Until the node closes. Gives the address, relative to the dashboard's own. */
export function serveActions(RED: NodeAPI, node: Node, dashboardUrl: string, token: string, actions: Actions): string {
  const { httpNodeRoot, dashboard, ui } = RED.settings as { httpNodeRoot?: string } & Partial<
    Record<'dashboard' | 'ui', { middleware?: RequestHandler | RequestHandler[] }>
  >;
  const path = `${dashboardUrl.replace(/\/$/, '')}/${FOLDER}`.slice((httpNodeRoot ?? '/').replace(/\/$/, '').length);
  const served = servedPaths.get(RED.httpNode) ?? new Set();
  if (!served.has(path)) {
    RED.httpNode.post(
      `${path}/:node/:action`,
      ...[(dashboard ?? ui)?.middleware ?? []].flat(),
      answer.bind(null, path),
    );
    servedPaths.set(RED.httpNode, served.add(path));
  }
  widgets.set(node.id, { path, token, actions });
  node.on('close', () => widgets.delete(node.id));
  return `${FOLDER}/${encodeURIComponent(node.id)}`;
}
