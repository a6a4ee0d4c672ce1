import type { Draft } from 'haversack';
import type { Order } from '../../../../schemas/index.js';

/** What each part of the order form gets. */
export interface FieldsProps {
  draft: Draft<typeof Order>;
  errorAt(path: string): string | undefined;
}
