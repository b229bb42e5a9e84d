export const sum = <T>(items: readonly T[], of: (item: T) => number | undefined): number =>
  items.reduce((all, item) => all + (of(item) ?? 0), 0);

export const total = (items: readonly { readonly size: number }[]): number => sum(items, ({ size }) => size);
