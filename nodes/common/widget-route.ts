// The widgets' requests. They pass all that can protect a dashboard: httpNodeAuth and its HTTP middleware stand before the
// route, and the token reaches a browser only through its socket, behind ioMiddleware.
import { hash, timingSafeEqual } from 'node:crypto';
import type { NextFunction, Request, RequestHandler, Response } from 'express';
import type { Node, NodeAPI } from 'node-red';
import { DataError } from '../../lib/core/findings';
import { codedError } from './setup';

export const MOST_UPLOAD_MIB = 32;

export interface Asked {
  /** Undefined if it was not given. */
  get(name: string): string | undefined;
  body(): Promise<Buffer>;
}

/** Each gives plain JSON. */
export type Actions = Record<string, (asked: Asked) => Promise<unknown>>;

const widgets = new Map<string, { path: string; token: string; actions: Actions }>();
const servedPaths = new WeakMap<object, Set<string>>();

async function bodyOf(request: Request): Promise<Buffer> {
  const pieces: Buffer[] = [];
  let size = 0;
  // Read to its end, or the browser would see a broken connection and not the answer.
  for await (const piece of request as AsyncIterable<Buffer>)
    if ((size += piece.length) <= MOST_UPLOAD_MIB * 2 ** 20) pieces.push(piece);
  if (size > MOST_UPLOAD_MIB * 2 ** 20)
    throw new DataError('limit-exceeded', `A file may have ${MOST_UPLOAD_MIB} MiB at most.`);
  return Buffer.concat(pieces);
}

const digestOf = (text = ''): Buffer => hash('sha256', text, 'buffer');

function answer(path: string, request: Request, response: Response, next: NextFunction): void {
  const [widget, name] = [widgets.get(String(request.params.node)), String(request.params.action)];
  const action = widget?.path === path && Object.hasOwn(widget.actions, name) ? widget.actions[name] : undefined;
  if (!widget || !action) {
    next();
    return;
  }
  if (!timingSafeEqual(digestOf(request.get('x-meterproof-token')), digestOf(widget.token))) {
    response.sendStatus(403);
    return;
  }
  const { searchParams } = new URL(request.url, 'http://localhost');
  const asked: Asked = { get: (field) => searchParams.get(field) ?? undefined, body: () => bodyOf(request) };
  response.set('Cache-Control', 'no-store');
  (async () => action(asked))().then(
    (result) => response.json({ result }),
    (cause: unknown) => {
      const { code, message } = codedError(cause);
      // Where the database is, is not for a dashboard's visitors.
      response.json({
        error: { code, message: code.startsWith('database-') ? 'The database cannot be used at the moment.' : message },
      });
    },
  );
}

/** Until the node closes. Gives the address, under the dashboard's own. */
export function serveActions(RED: NodeAPI, node: Node, dashboardUrl: string, token: string, actions: Actions): string {
  const { httpNodeRoot, dashboard, ui } = RED.settings as { httpNodeRoot?: string } & Partial<
    Record<'dashboard' | 'ui', { middleware?: RequestHandler | RequestHandler[] }>
  >;
  const base = `${dashboardUrl.replace(/\/$/, '')}/_meterproof`;
  const path = base.slice((httpNodeRoot ?? '/').replace(/\/$/, '').length);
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
  return `${base}/${encodeURIComponent(node.id)}`;
}
