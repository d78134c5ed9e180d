import { inHex, type Likeness } from '../family';

export const dlmsLikeness: Likeness = {
  family: 'dlms',
  finding: {
    code: 'meter-speaks-dlms',
    message: 'This is wired or wireless M-Bus, HDLC or encrypted DLMS. Use the mbus-decrypt node for this meter.',
  },
  isIn: inHex(
    / 68( ..)\1 68 (?:[57]3|[0-3]8 .. 72)| a5 .2 03 .. 4[46]| (?:54|43|53) 31 3b 31 3b 31 3b| 7e a.(?: ..){6,9} e6 e7 00| db 08(?: [45].){3}| 10 40 f0 30 16/,
  ),
};
