import type { Part, Wrapping } from '../part';

export type Fields = Record<string, unknown>;

/** What one protocol knows of an object. Protocols are told by their members, at whatever depth these stand. */
export interface Protocol {
  /** Adds what the object says about everything in it. */
  describe?(object: Fields, wrapping: Wrapping): Wrapping;
  /** The parts of a member that is defined as signed data; undefined for any other. */
  open(name: string, object: Fields, wrapping: Wrapping): Iterable<Part> | undefined;
}
