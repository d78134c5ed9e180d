// A serial line in simulated time, behind serialport's mock binding. Each end sees the other's bits through its own settings.
const { setImmediate: nextTurn } = require('node:timers/promises');
const serialport = require('serialport');

const { binding: MockBinding } = serialport.SerialPortMock;
const PIECE = 12;

/** As `2400 8E1`. */
function framing(text) {
  const [, baudRate, dataBits, parity] = /^(\d+) ([78])([NE])1$/.exec(text);
  return { baudRate: Number(baudRate), dataBits: Number(dataBits), parity: parity === 'E' ? 'even' : 'none' };
}

const bitsIn = ({ dataBits, parity }) => 2 + dataBits + Number(parity !== 'none');

/** What a receiver makes of bytes. Drivers differ in whether they pass on a character whose stop bit is wrong. */
function overTheWire(bytes, sender, receiver, dropsBadFrames) {
  const levels = [...bytes].flatMap((byte) => {
    const data = Array.from({ length: sender.dataBits }, (_, bit) => (byte >> bit) & 1);
    return [0, ...data, ...(sender.parity === 'none' ? [] : [data.reduce((sum, bit) => sum ^ bit)]), 1];
  });
  const width = sender.baudRate / receiver.baudRate;
  const received = [];
  for (let edge = 0; edge < levels.length; edge++) {
    if (levels[edge] !== 0 || levels[edge - 1] === 0) continue;
    const sample = (bit) => levels[Math.floor(edge + (bit + 0.5) * width)] ?? 1;
    if (sample(0) !== 0) continue;
    const value = Array.from({ length: receiver.dataBits }, (_, bit) => sample(bit + 1) << bit).reduce(
      (sum, bit) => sum | bit,
    );
    if (sample(bitsIn(receiver) - 1) === 1 || !dropsBadFrames) received.push(value);
    edge = Math.floor(edge + (bitsIn(receiver) - 0.5) * width);
  }
  return Buffer.from(received);
}

/** Replaces the timers and the serial port until `restore`. */
function simulateLine({ dropsBadFrames = false, hasEcho = false, path = '/dev/ttySIM' } = {}) {
  const real = { setTimeout, clearTimeout, exports: require.cache[require.resolve('serialport')].exports };
  const timers = new Set();
  const line = { path, now: 0, written: [], openings: [], meterSettings: framing('9600 8N1'), onMeterData() {} };
  globalThis.setTimeout = (run, delay = 0, ...args) => {
    const timer = { at: line.now + delay, run: () => run(...args) };
    timers.add(timer);
    return timer;
  };
  globalThis.clearTimeout = (timer) => timers.delete(timer);
  let open;
  let busyUntil = 0;

  /** In pieces, each lost if the port was closed or changed while it was on the wire. */
  function transmit(bytes, sender, start, deliver) {
    const msEach = (1000 * bitsIn(sender)) / sender.baudRate;
    for (let at = 0; at < bytes.length; at += PIECE) {
      const piece = bytes.subarray(at, at + PIECE);
      setTimeout(
        () => {
          const before = open;
          setTimeout(() => open && open === before && deliver(piece), msEach * piece.length - 0.001);
        },
        start - line.now + msEach * at,
      );
    }
    return start + msEach * bytes.length;
  }

  function toPort(bytes, sender) {
    const seen = overTheWire(bytes, sender, open.settings, dropsBadFrames);
    if (seen.length > 0 && open.port.isOpen) open.port.emitData(seen);
  }

  const binding = {
    list: () => MockBinding.list(),
    async open(options) {
      const port = await MockBinding.open(options);
      const [close, update] = [port.close.bind(port), port.update.bind(port)];
      open = { port, settings: options };
      line.openings.push(
        `${options.baudRate} ${options.dataBits}${options.parity[0].toUpperCase()}${options.stopBits}`,
      );
      port.close = () => ((open = undefined), close());
      port.update = (changes) => ((open = { port, settings: { ...options, ...changes } }), update(changes));
      port.write = async (bytes) => {
        const { settings } = open;
        line.written.push(bytes.toString('latin1'));
        busyUntil = transmit(bytes, settings, Math.max(line.now, busyUntil), (piece) => {
          if (hasEcho) toPort(piece, settings);
          line.onMeterData(overTheWire(piece, settings, line.meterSettings, true));
        });
      };
      return port;
    },
  };
  MockBinding.createPort(path);
  const SerialPort = class extends serialport.SerialPort {
    constructor(options) {
      super({ ...options, binding });
    }
  };
  require.cache[require.resolve('serialport')].exports = { SerialPort };

  return Object.assign(line, {
    /** From the meter, at its present settings. Gives the time in ms that it takes. */
    send(bytes) {
      const { meterSettings } = line;
      return transmit(bytes, meterSettings, line.now, (piece) => toPort(piece, meterSettings)) - line.now;
    },
    /** Lets time pass until `isDone`, for `seconds` at most. */
    async run(seconds, isDone = () => false) {
      const end = line.now + 1000 * seconds;
      for (await nextTurn(); !isDone(); await nextTurn()) {
        const next = [...timers].reduce((first, timer) => (timer.at < first.at ? timer : first), { at: Infinity });
        line.now = Math.min(next.at, end);
        if (next.at > end) return false;
        timers.delete(next);
        next.run();
      }
      return true;
    },
    restore() {
      Object.assign(globalThis, { setTimeout: real.setTimeout, clearTimeout: real.clearTimeout });
      require.cache[require.resolve('serialport')].exports = real.exports;
      MockBinding.reset();
    },
  });
}

module.exports = { framing, simulateLine };
