// A few words on what to do about a rejection, for a node's status. The reason's message says more.
import { FAMILIES } from './families';

const REMEDIES: [codes: string[], remedy: string][] = [
  [['missing-key'], 'enter the key'],
  [['wrong-key'], 'check the key'],
  [['tag-failed'], 'check the auth. key'],
  [['downgrade'], 'was encryption switched off?'],
  [['replayed'], 'deploy if the meter was reset'],
  [['proof-too-weak'], 'lower "Accept", or set keys'],
  [['bad-checksum', 'frame-incomplete', 'missing-segment', 'text-malformed', 'bytes-skipped'], 'check head and cable'],
  [['implausible-total', 'implausible-id'], 'check head and cable'],
  [['no-telegram'], 'check baud rate and cable'],
  [['meter-silent'], 'check head, cable and meter'],
  [['seven-data-bits'], 'set 8 data bits'],
  [['bytes-as-text', 'bad-input'], 'send binary buffers'],
  [['reply-missing'], 'wire output 3 to serial out'],
  [['awaiting-full-frame'], 'wait a few frames'],
  [['unsupported-receiver'], 'use another stick'],
  [['wrong-length'], 'send one frame a message'],
];

/** The code, and its remedy if the user can do anything. */
export function withRemedy(code: string): string {
  const rightNode = FAMILIES.find(({ wrongNode }) => wrongNode.code === code)?.node;
  const remedy = rightNode ? `use ${rightNode}` : REMEDIES.find(([codes]) => codes.includes(code))?.[1];
  return remedy === undefined ? code : `${code}: ${remedy}`;
}
