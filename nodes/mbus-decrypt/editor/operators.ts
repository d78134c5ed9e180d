// Serial settings as operators and users report them. They are shown, and never affect decoding.
export const OPERATORS: readonly [id: string, name: string, settings: string, note: string][] = [
  ['vorarlberg', 'Vorarlberg Netz', '2400 baud, 8E1', 'mbus'],
  ['tirol', 'TINETZ, IKB', '2400 baud, 8E1', 'mbus'],
  ['salzburg', 'Salzburg Netz', '2400 baud, 8E1', 'mbus'],
  ['noe', 'Netz NÖ (EVN)', '2400 baud, 8E1', 'mbus'],
  ['wien', 'Wiener Netze', '9600 baud, 8N1', 'infrared'],
  ['kaernten', 'Kärnten Netz', '115200 baud, 8N1', 'p1'],
  ['burgenland', 'Netz Burgenland (M-Bus)', '2400 baud, 8E1', 'mbus'],
  ['burgenland-ir', 'Netz Burgenland (IR)', '9600 baud, 8N1', 'infrared'],
  ['steiermark', 'Energienetze Steiermark', '115200 baud, 8N1', 'p1'],
  ['ooe', 'Netz OÖ (AMIS)', '9600 baud, 8E1', 'amis'],
  ['ch-e450', 'CH: Landis+Gyr E450, E570', '2400 baud, 8E1', 'mbus'],
  ['ch-e360', 'CH: Landis+Gyr E360', '9600 baud, 8N1', 'p1'],
  ['ch-am550', 'CH: Iskraemeco AM550', '115200 baud, 8N1', 'p1'],
  ['luxembourg', 'LU: Smarty', '115200 baud, 8N1', 'p1'],
  ['kamstrup', 'Kamstrup Omnipower', '2400 baud, 8N1', 'han'],
];
