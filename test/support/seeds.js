// Real signed data, as BAUER's and S.A.F.E.'s documentation prints it.
const BSM_KEY =
  '3059301306072a8648ce3d020106082a8648ce3d030107034200044bfd02c1d85272ceea9977db26d72cc401d9e5602faeee7ec7b6b62f9c0cce34ad8d345d5ac0e8f65deb5ff0bb402b1b87926bd1b7fc2dbc3a9774e8e70c7254';

const common = { Typ: 0, Wh_SF: 0, W: 0, W_SF: 1, DI: 1, DO: 0, Meta1: 'demo data 1', Meta2: '', Meta3: '', Evt: 0 };
const first = {
  ...common,
  RCR: 20,
  TotWhImp: 36600,
  MA1: '001BZR1520200007',
  TZO: 60,
  EpochSetCnt: 221,
  EpochSetOS: 881136,
};
const second = {
  ...common,
  RCR: 150,
  TotWhImp: 88350,
  MA1: '001BZR1521070003',
  TZO: 120,
  EpochSetCnt: 12174,
  EpochSetOS: 1829734,
};

const SNAPSHOTS = {
  1503: {
    points: { ...first, RCnt: 1503, OS: 0xf2860, Epoch: 0x5f80829c },
    signature:
      '304502206485473a37a89fb220a5be53396d7474243aa68fbfb200897483f6280b17d5a20221008d19b0f1f045044987e4184c86379e5353cc339a012df816b3a1724429017687',
  },
  1513: {
    points: { ...first, RCnt: 1513, OS: 1038979, Epoch: 1609491606 },
    signature:
      '3045022100b83c4b4194f5fd536c036d6f9fa002ffe89a560a97ff8b72dd77057c2d77b86d02207fcb1d8b23ae8fc4cc80075f66d3ec4553d3e30aee5d234d6c1333d143c3b78e',
  },
  22111: {
    points: { ...second, RCnt: 22111, OS: 1840464, Epoch: 1602156057 },
    signature:
      '3045022100895b68a977654fc052988310dc92aad5f7191ec936acbb7bfa322130171ff06002205de10b55b48e2e08c59e03108d67e5f3e72ed62b10b77b705cae6d3e73ce73b9',
  },
};

const DIGESTS = {
  1513: '07c35dbf15939c4c3d79c61a5cffc5006d88e4e86a3ad40739b6afaf5a6f2ffb',
  22111: 'cfbc3ac362fe24e1913ec5651f69dd4744ba256de990fa767a9c58279b47353b',
};

const KEBA_KEY =
  '3059301306072A8648CE3D020106082A8648CE3D030107034200043AEEB45C392357820A58FDFB0857BD77ADA31585C61C430531DFA53B440AFBFDD95AC887C658EA55260F808F55CA948DF235C2108A0D6DC7D4AB1A5E1A7955BE';

const KEBA_OCMF =
  'OCMF|{"FV":"1.0","GI":"KEBA_KCP30","GS":"17619300","GV":"2.8.5","PG":"T32","IS":false,"IL":"NONE","IF":["RFID_NONE","OCPP_NONE","ISO15118_NONE","PLMN_NONE"],"IT":"NONE","ID":"","RD":[{"TM":"2019-08-13T10:03:15,000+0000 I","TX":"B","EF":"","ST":"G","RV":0.2596,"RI":"1-b:1.8.0","RU":"kWh"},{"TM":"2019-08-13T10:03:36,000+0000 R","TX":"E","EF":"","ST":"G","RV":0.2597,"RI":"1-b:1.8.0","RU":"kWh"}]}|{"SD":"304502200E2F107C987A300AC1695CA89EA149A8CDFA16188AF0A33EE64B67964AA943F9022100889A72B6D65364BEA8562E7F6A0253157ACFF84FE4929A93B5964D23C4265699"}';

const KEBA_XML = `<?xml version="1.0" encoding="UTF-8"?>
<values>
  <value transactionId="1" context="Transaction.Begin">
    <signedData format="OCMF" encoding="plain">${KEBA_OCMF}</signedData>
    <publicKey encoding="hex">${KEBA_KEY}</publicKey>
  </value>
</values>`;

module.exports = { BSM_KEY, DIGESTS, KEBA_KEY, KEBA_OCMF, KEBA_XML, SNAPSHOTS };
