// Which of many features are worth showing.

export const spreadOf = (group, feature) =>
  group.spread?.[feature] ?? (group.upper?.[feature] - group.lower?.[feature]) / Math.sqrt(12);
const mean = (groups, figure) => groups.reduce((sum, group) => sum + group.weight * figure(group), 0);

/** A feature's usual spread within the groups, or 0 if there are none. */
export const spreadAmong = (groups, feature) => mean(groups, (group) => spreadOf(group, feature) || 0);

/** The features by falling `merit`; or as they are, if all `most` places have room for them. */
export function ranked(features, most, merit) {
  if (features.length <= most) return features;
  const merits = new Map(features.map((feature) => [feature, merit(feature) || 0]));
  return features.toSorted((a, b) => merits.get(b) - merits.get(a));
}

/** How far a value is from a group's centre, in its spreads. */
export const distance = (value, group, feature) =>
  value == null ? 0 : Math.abs(value - group.center[feature]) / (spreadOf(group, feature) || Number.MIN_VALUE);

/** Those that set the groups apart come first; or with `one`, those that set that one apart from the rest. */
export function mostTelling(features, groups, most, one) {
  const gaps = (group, feature) =>
    mean(groups, (other) => {
      const spread = Math.hypot(spreadOf(group, feature), spreadOf(other, feature));
      return Math.log1p((Math.abs(group.center[feature] - other.center[feature]) / spread) ** 2 || 0);
    });
  return ranked(features, most, (feature) => (one ? gaps(one, feature) : mean(groups, (each) => gaps(each, feature))));
}

export const ofMany = (most, features, which = "most telling") =>
  features.length > most && `The ${most} ${which} of ${features.length} features`;
