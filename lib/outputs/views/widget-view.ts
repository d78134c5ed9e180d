import type { Tariff } from '../../billing/tariffs/tariff';
import type { View } from '../../store/view';

/** How a widget shows its database. */
export interface WidgetView extends View {
  tariff: Tariff | undefined;
}
