// Meters on a simulated line. Each takes the line, and the second at which it first sends.
const { AMIS_POLL, hex, omsFrame, wiredReply } = require('./links');
const { framing } = require('./uart');

/** Gives what stops it. */
const pushing = (settings, seconds, telegram) => (line, phase) => {
  line.meterSettings = framing(settings);
  const send = () => {
    line.send(telegram());
    timer = setTimeout(send, 1000 * seconds);
  };
  let timer = setTimeout(send, 1000 * (phase % seconds));
  return () => clearTimeout(timer);
};

/** It calls once a minute, and then sends each second for as long as it is answered within half of one. */
const amis = (key) => (line, phase) => {
  line.meterSettings = framing('9600 8E1');
  let [answeredUntil, missed] = [0, 10];
  line.onMeterData = (bytes) => bytes.equals(Buffer.of(0xe5)) && line.now <= answeredUntil && (missed = 0);
  const send = () => {
    const isCalling = missed++ >= 10;
    answeredUntil = line.now + 500 + line.send(isCalling ? AMIS_POLL : omsFrame(hex('040300720a00 042b64000000'), key));
    setTimeout(() => (missed >= 10 ? setTimeout(send, 59_000) : send()), 1000);
  };
  setTimeout(send, 1000 * (phase % 60));
};

function readoutBlock(rows = 2) {
  const history = Array.from({ length: rows }, (_, index) => `1.8.0*${10 + index}(000100.000*kWh)\r\n`).join('');
  const data = Buffer.from(`0.0.0(12345678)\r\n1.8.0(001234.567*kWh)\r\n${history}!\r\n\x03`);
  return Buffer.of(
    2,
    ...data,
    data.reduce((sum, byte) => sum ^ byte),
  );
}

/** IEC 62056-21. The fifth character of `ident` gives its mode. */
const asked =
  (ident, { reactionMs = 200, needsWaking = false, rows, staysSlow = false } = {}) =>
  (line) => {
    const useSpeed = (index) => (line.meterSettings = framing(`${300 << index} 7E1`));
    const readOut = (index) => {
      useSpeed(index);
      setTimeout(
        () => setTimeout(() => useSpeed(0), staysSlow && index > 0 ? 0 : line.send(readoutBlock(rows))),
        reactionMs,
      );
    };
    let heard = '';
    useSpeed(0);
    line.onMeterData = (bytes) => {
      heard += bytes.toString('latin1');
      const acknowledged = heard.endsWith('0\r\n') && heard.at(-6) === '\x06';
      const isAsked = heard.endsWith('/?!\r\n') && (!needsWaking || heard.includes('\0'.repeat(60)));
      if (acknowledged) readOut(Number(heard.at(-4)));
      if (isAsked) {
        setTimeout(() => {
          const takesMs = line.send(Buffer.from(`${ident}\r\n`));
          if (!/\d/.test(ident[4])) setTimeout(readOut, takesMs, Math.max(0, ' ABCDEF'.indexOf(ident[4])));
        }, reactionMs);
      }
      if (heard.endsWith('\n')) heard = '';
    };
  };

/** Wired M-Bus with a readout of two frames. */
const wired = (settings, address) => (line) => {
  line.meterSettings = framing(settings);
  line.onMeterData = ([start, control, to]) => {
    if (start !== 0x10 || to !== address) return;
    const reply = {
      0x40: Buffer.of(0xe5),
      0x7b: wiredReply('0403e8030000 1f', { address }),
      0x5b: wiredReply('042b64000000', { address, access: 2 }),
    }[control];
    setTimeout(() => line.send(reply), 50);
  };
};

module.exports = { amis, asked, pushing, readoutBlock, wired };
