// Asks a meter for its data after IEC 62056-21, modes A to C. The acknowledgement always ends in 0, "read out": with 1 it
// would open programming mode, which can write.
import type { OpenPort } from './open-port';

export const WAKINGS = {
  none: { nuls: 0, pauseMs: 0 },
  battery: { nuls: 66, pauseMs: 1500 },
  ultraheat: { nuls: 40, pauseMs: 0 },
} as const;

export interface Asking {
  waking: keyof typeof WAKINGS;
  /** Whether a meter of mode C is told to use the speed that it offers. */
  isFast: boolean;
}

const REQUEST = Buffer.from('/?!\r\n');
/** The head's echo of the request has no letters, and so is none. */
const IDENT = /\/[A-Za-z]{2}([A-Za-z])([ -~])[ -~]*\r\n/;
const SPEEDS = [300, 600, 1200, 2400, 4800, 9600, 19_200];
const REACTION_MS = 200;
const QUICK_REACTION_MS = 20;
const LONGEST_REACTION_MS = 1500;
const LONGEST_IDENT_MS = 3000;
/** A large readout takes over five minutes at 300 baud. */
const LONGEST_READOUT_MS = 600_000;

/** `silent` if no meter named itself; `pushed` if one sent by itself meanwhile. */
export async function readOut(
  line: OpenPort,
  { waking, isFast }: Asking,
  switchDelayMs?: number,
): Promise<'read' | 'pushed' | 'failed' | 'silent'> {
  const { baudRate: start = 300 } = line;
  const wireMs = (characters: number): number => (10_000 * characters) / start;
  const { nuls, pauseMs } = WAKINGS[waking];
  if (nuls > 0) line.write(Buffer.alloc(nuls));
  const isRead = line.nextTelegram();
  if (pauseMs > 0) await line.wait(wireMs(nuls) + pauseMs);
  line.tail = '';
  line.write(REQUEST);
  // A quick meter's whole readout may come in one piece.
  await line.waitOut(
    wireMs((pauseMs > 0 ? 0 : nuls) + REQUEST.length) + LONGEST_REACTION_MS,
    LONGEST_IDENT_MS,
    () => isRead() || IDENT.test(line.tail) || line.tail.includes('\x02'),
  );
  const [ident, thirdLetter = '', offer = ''] = IDENT.exec(line.tail) ?? [];
  if (ident === undefined && !isRead() && !line.tail.includes('\x02')) return 'silent';
  const modeC = offer === '' ? -1 : '0123456'.indexOf(offer);
  const modeB = offer === '' ? -1 : ' ABCDEF'.indexOf(offer);
  let speed = modeB > 0 ? SPEEDS[modeB] : start;
  if (modeC >= 0 && !isRead()) {
    const reactionMs = /[a-z]/.test(thirdLetter) ? QUICK_REACTION_MS : REACTION_MS;
    const choice = isFast ? modeC : Math.max(0, SPEEDS.indexOf(start));
    const acknowledgement = Buffer.from(`\x060${choice}0\r\n`);
    await line.wait(reactionMs);
    line.write(acknowledgement);
    speed = SPEEDS[choice];
    // After its last bit has left, and before the meter's first.
    if (speed !== start) await line.wait(switchDelayMs ?? wireMs(acknowledgement.length) + reactionMs / 4);
  }
  if (speed !== start) await line.setSpeed(speed ?? start);
  const isGood = await line.waitOut(2 * LONGEST_REACTION_MS, LONGEST_READOUT_MS, isRead, 2 * LONGEST_REACTION_MS);
  if (speed !== start) await line.setSpeed(start);
  if (!isGood) return 'failed';
  return line.decoder.latest?.format === 'iec' ? 'read' : 'pushed';
}
