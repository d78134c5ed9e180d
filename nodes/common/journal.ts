// Small facts that must survive a restart whatever context store is set up: a file of JSON lines in the user directory.
// The first line is the version, each other a key and its value. The last line for a key counts.
import { appendFileSync, existsSync, mkdirSync, readFileSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Node, NodeAPI } from 'node-red';
import { SetupError } from '../../lib/core/findings';
import { isArray } from '../../lib/core/objects';

const HEADER = '{"version":1}';

function parseLine(line: string): [string, string] | undefined {
  try {
    const entry: unknown = JSON.parse(line);
    return isArray(entry) && typeof entry[0] === 'string' && typeof entry[1] === 'string'
      ? [entry[0], entry[1]]
      : undefined;
  } catch {
    return undefined;
  }
}

interface Storage {
  name: string;
  isEmpty(): boolean;
  read(): string;
  append(text: string): void;
}

function fileStorage(path: string): Storage {
  return {
    name: path,
    isEmpty: () => !statSync(path, { throwIfNoEntry: false })?.size,
    read: () => (existsSync(path) ? readFileSync(path, 'utf8') : ''),
    append(text) {
      mkdirSync(dirname(path), { recursive: true });
      appendFileSync(path, text, { flush: true });
    },
  };
}

/** For a runtime that is embedded without a user directory. */
function contextStorage(node: Node): Storage {
  const read = (): string => (node.context().get('journal') as string | undefined) ?? '';
  return {
    name: 'the node context',
    isEmpty: () => read() === '',
    read,
    append(text) {
      node.context().set('journal', read() + text);
    },
  };
}

export class Journal {
  private readonly entries: Map<string, string>;
  private readonly storage: Storage;

  constructor(
    RED: NodeAPI,
    private readonly node: Node,
    name: string,
  ) {
    const { userDir } = RED.settings;
    const file = `${name.replace(/[^\w.-]/g, '_')}.jsonl`;
    this.storage = userDir ? fileStorage(join(userDir, 'meterproof', file)) : contextStorage(node);
    const [header, ...lines] = this.storage.read().split(/\r?\n/).filter(Boolean);
    if (header !== undefined && header !== HEADER) {
      throw new SetupError('state-unreadable', `${this.storage.name} is damaged or of a newer version of Meterproof.`);
    }
    // A line that a power loss cut short is passed over.
    this.entries = new Map(lines.map(parseLine).filter((entry) => entry !== undefined));
  }

  get size(): number {
    return this.entries.size;
  }

  get(key: string): string | undefined {
    return this.entries.get(key);
  }

  /** A full or read-only disk is logged, and costs no reading. */
  set(key: string, value: string): void {
    this.entries.set(key, value);
    try {
      this.storage.append(`${this.storage.isEmpty() ? HEADER : ''}\n${JSON.stringify([key, value])}`);
    } catch (error) {
      this.node.error(`${this.storage.name} cannot be written, so a restart will lose this entry: ${String(error)}`);
    }
  }
}
