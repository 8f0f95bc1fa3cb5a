//! What a row's name says about its being a total, an average or another statistic.

use std::collections::HashMap;
use std::fmt;
use std::sync::LazyLock;

use crate::format::table::vocabulary::{Vocabulary, split_at_bracket, words};

const TOTALS: Vocabulary = Vocabulary(
    "total totals subtotal subtotals sum summe gesamt gesamtsumme zwischensumme insgesamt gesamtergebnis \
     totaux somme totale totali subtotale totales totais suma soma somma totaal subtotaal eindtotaal totalt \
     summa delsumma ialt yhteensa valisumma razem ogolem lacznie celkem soucet mezisoucet spolu osszesen \
     ukupno skupaj kokku toplam jumlah итого итог всего сумма подытог разом всього усього общо σύνολο \
     συνολο σ ∑ 合计 总计 小计 合計 總計 総計 小計 합계 총계 소계 المجموع الإجمالي مجموع סהכ कुल योग รวม tổng",
);
const AVERAGES: Vocabulary = Vocabulary(
    "average averages avg mean mittelwert durchschnitt moyenne promedio gemiddelde gemiddeld medelvarde \
     genomsnitt gjennomsnitt gennemsnit keskiarvo srednia prumer priemer atlag ortalama среднее середнє \
     平均 平均值 平均値 평균 المتوسط ממוצע औसत",
);
/// These are also names of items, or of their parts.
const UNSURE_TOTALS: Vocabulary = Vocabulary("all overall combined alle ergebnis tutti todos tous som 計 计");
const UNSURE_AVERAGES: Vocabulary =
    Vocabulary("media medie medio moyen mittel medel snitt schnitt ⌀ μέσος средняя");
const STATISTICS: Vocabulary =
    Vocabulary("min max minimum maximum minimo maximo median mediane mediana count stdev");
/// Words that go with a total's and leave it one, as in `grand total`.
const FILLERS: Vocabulary =
    Vocabulary("grand sub running of the general generale geral sous gran genel ara общий");

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Total,
    Average,
    /// A least, a greatest or the like.
    Statistic,
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Total => "a row of totals",
            Self::Average => "a row of averages",
            Self::Statistic => "a row of statistics",
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Label {
    /// It says this and nothing else, as `Grand total:` does.
    Says(Kind),
    /// An item might be called so too, as with `Total Gym`.
    Hints(Kind),
    /// The row has no name.
    Missing,
    Ordinary,
}

impl Label {
    pub fn of(name: &str) -> Self {
        // Every row of a table is looked up, so the lists are indexed.
        static WORDS: LazyLock<HashMap<&str, Label>> = LazyLock::new(|| {
            let lists = [
                (TOTALS, Label::Says(Kind::Total)),
                (AVERAGES, Label::Says(Kind::Average)),
                (UNSURE_TOTALS, Label::Hints(Kind::Total)),
                (UNSURE_AVERAGES, Label::Hints(Kind::Average)),
                (STATISTICS, Label::Hints(Kind::Statistic)),
            ];
            lists
                .into_iter()
                .flat_map(|(list, label)| list.0.split(' ').map(move |word| (word, label)))
                .collect()
        });
        let label_of = |word: &String| WORDS.get(word.as_str()).copied();
        let words = words(Some(split_at_bracket(name).0).filter(|text| !text.is_empty()).unwrap_or(name));
        let is_alone = || words.iter().all(|word| label_of(word).is_some() || FILLERS.has(word));
        match words.iter().filter_map(label_of).min_by_key(|label| matches!(label, Self::Hints(_))) {
            Some(Self::Says(kind)) if !is_alone() => Self::Hints(kind),
            Some(Self::Hints(Kind::Statistic)) if !is_alone() => Self::Ordinary,
            Some(label) => label,
            None if words.is_empty() => Self::Missing,
            None => Self::Ordinary,
        }
    }
}
