import type { Sql } from './driver';

/** Follows a column, and takes one value: a JSON array of the texts that the column may have. */
export const among = ({ dialect }: Sql): string => `IN (SELECT value FROM ${dialect.texts})`;
