export { createIecDecoder, type IecOptions } from './iec/framer';
export { createMbusDecoder } from './mbus/framer';
export { createSmlDecoder } from './sml/framer';
