//! The dates that a book's history is laid on.

use std::ops::Range;
use std::sync::Arc;

use super::{Date, Series, Span, calendar};

pub(super) struct Timeline {
    pub dates: Vec<Date>,
    /// The longest series' dates, and the range of them that is exactly this timeline. Series that share those
    /// dates need no search.
    shared: Option<(Arc<[Date]>, Range<usize>)>,
}

impl Timeline {
    /// The union of the weekdays of `own`, continued into the past by those of `proxies`.
    /// A book with no series, such as cash, gets the business days.
    pub fn new(own: &[&Series], proxies: &[&Series], span: Span) -> Self {
        let Some(longest) = own.iter().max_by_key(|series| series.dates.len()) else {
            return Self { dates: business_days(span), shared: None };
        };
        // The union is at least as dense as any one series, so nothing older than this can be needed.
        let by_from = &longest.dates[..longest.dates.partition_point(|&date| date <= span.from)];
        let floor =
            by_from.iter().rev().filter(|date| date.is_weekday()).nth(span.depth).map_or(Date::MIN, |&date| date);

        let mut dates = within(&longest.dates, floor, span.to).to_vec();
        for series in own.iter().filter(|series| !Arc::ptr_eq(&series.dates, &longest.dates)) {
            merge(&mut dates, within(&series.dates, floor, span.to));
        }
        let start = own.iter().filter_map(|series| series.dates.first()).min().map_or(Date::MAX, |&date| date);
        for proxy in proxies {
            merge(&mut dates, within(&proxy.dates, floor, span.to.min(start)));
        }
        dates.retain(|date| date.is_weekday());
        let dates_by_from = dates.partition_point(|&date| date <= span.from);
        let too_old = dates_by_from.saturating_sub(span.depth.saturating_add(1));
        dates.drain(..too_old);

        let shared = range_of(&dates, &longest.dates).map(|range| (longest.dates.clone(), range));
        Self { dates, shared }
    }

    pub fn of_dates(dates: &[Date]) -> Self {
        Self { dates: dates.to_vec(), shared: None }
    }

    /// The range of a series' dates that is exactly this timeline, if there is one.
    pub fn range_in(&self, series: &Series) -> Option<Range<usize>> {
        match &self.shared {
            Some((dates, range)) if Arc::ptr_eq(dates, &series.dates) => Some(range.clone()),
            _ => range_of(&self.dates, &series.dates),
        }
    }
}

fn range_of(part: &[Date], whole: &[Date]) -> Option<Range<usize>> {
    let start = whole.binary_search(part.first()?).ok()?;
    if whole[start..].starts_with(part) { Some(start..start + part.len()) } else { None }
}

fn within(dates: &[Date], from: Date, to: Date) -> &[Date] {
    let dates = &dates[dates.partition_point(|&date| date < from)..];
    &dates[..dates.partition_point(|&date| date <= to)]
}

fn merge(dates: &mut Vec<Date>, others: &[Date]) {
    if dates != others {
        dates.extend(others);
        // The stable sort merges two sorted runs in one pass.
        dates.sort();
        dates.dedup();
    }
}

fn business_days(span: Span) -> Vec<Date> {
    let open = |date: &Date| calendar::is_business_day(*date);
    let earlier = (0..=span.from.days_since(Date::MIN)).map(|days| span.from.plus_days(-days));
    let mut dates: Vec<Date> = earlier.filter(open).take(span.depth.saturating_add(1)).collect();
    dates.reverse();
    dates.extend((1..=span.to.days_since(span.from)).map(|days| span.from.plus_days(days)).filter(open));
    dates
}
