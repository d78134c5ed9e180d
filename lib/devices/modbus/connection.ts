// One open channel, with one request at a time. modbus-serial builds the requests and reads the replies; waiting and
// matching are done here, because its own ports take a late reply for the next one and do not notice a reset.
import { EventEmitter } from 'node:events';
import type ModbusRTU from 'modbus-serial';
import { SetupError } from '../../core/findings';
import { formatPort, openChannel, type Channel } from '../port';
import { modbusClient } from './client';
import { describeRefusal } from './exceptions';
import { rtuFraming, tcpFraming, type Framing } from './framing';
import type { LineSettings } from './settings';

export type Client = ModbusRTU;

/** After a reply with a wrong CRC, this much silence means that no better one follows. */
const SILENCE_MS = 150;
const MOST_BUFFERED = 1024;

export interface WaitLimits {
  timeout: number;
  signal: AbortSignal;
}

export function aborted(): SetupError {
  return new SetupError('aborted', 'The node was stopped or redeployed before the meter had answered.');
}

/** The port that modbus-serial writes to. */
class Relay extends EventEmitter {
  readonly isOpen = true;

  constructor(readonly write: (request: Buffer) => void) {
    super();
  }

  open(done: () => void): void {
    done();
  }
}

export class Connection {
  isLost = false;
  private channel: Channel | undefined;
  private received = Buffer.alloc(0);
  private onChange: (() => void) | undefined;
  private readonly framing: Framing;

  private constructor(private readonly settings: LineSettings) {
    this.framing = settings.transport === 'tcp' ? tcpFraming() : rtuFraming;
  }

  static async open(settings: LineSettings, signal: AbortSignal): Promise<Connection> {
    const connection = new Connection(settings);
    const listener = {
      onData(bytes: Buffer): void {
        connection.received = Buffer.concat([connection.received.subarray(-MOST_BUFFERED), bytes]);
        connection.onChange?.();
      },
      onLost(): void {
        connection.isLost = true;
        connection.onChange?.();
      },
    };
    connection.channel = await openChannel(settings, listener, signal);
    return connection;
  }

  async close(): Promise<void> {
    this.isLost = true;
    await this.channel?.close();
  }

  /** Runs one call of the Modbus client. A client serves one request, so no state of its own can go stale. */
  ask<Reply>(unit: number, limits: WaitLimits, call: (client: Client) => Promise<Reply>): Promise<Reply> {
    const Modbus = modbusClient();
    return new Promise((resolve, reject) => {
      const relay: Relay = new Relay((request) => {
        this.exchange(request, limits)
          .then((reply) => relay.emit('data', reply))
          .catch(reject);
      });
      const client = new Modbus(relay);
      client.open(() => undefined);
      client.setID(unit);
      call(client).then(resolve, (error: unknown) => {
        reject(describeRefusal(error, unit));
      });
    });
  }

  private exchange(request: Buffer, { timeout, signal }: WaitLimits): Promise<Buffer> {
    return new Promise((resolve, reject) => {
      let silence: NodeJS.Timeout | undefined;
      const finish = (outcome: Buffer | SetupError): void => {
        clearTimeout(deadline);
        clearTimeout(silence);
        signal.removeEventListener('abort', check);
        this.onChange = undefined;
        if (outcome instanceof SetupError) reject(outcome);
        else resolve(outcome);
      };
      const check = (): void => {
        const reply = this.framing.find(this.received, request);
        clearTimeout(silence);
        if (Buffer.isBuffer(reply)) finish(reply);
        else if (signal.aborted) finish(aborted());
        else if (this.isLost) finish(new SetupError('link-lost', `The link to ${formatPort(this.settings)} was lost.`));
        else if (reply === 'damaged') silence = setTimeout(finish, SILENCE_MS, damaged());
      };
      const deadline = setTimeout(() => {
        finish(unanswered(request.readUInt8(0), timeout, this.received.length > 0));
      }, timeout);
      this.received = Buffer.alloc(0);
      this.onChange = check;
      signal.addEventListener('abort', check);
      if (signal.aborted || this.isLost) check();
      else this.channel?.write(this.framing.encode(request));
    });
  }
}

function damaged(): SetupError {
  return new SetupError('reply-damaged', "The meter's reply fails its CRC. Check wiring, termination and parity.");
}

function unanswered(unit: number, timeout: number, hasNoise: boolean): SetupError {
  const what = hasNoise ? 'Bytes came, but no reply' : 'No reply came';
  return new SetupError(
    'timeout',
    `${what} from unit ${unit} in ${timeout} ms. Check unit id, baud rate, parity and wiring.`,
  );
}
