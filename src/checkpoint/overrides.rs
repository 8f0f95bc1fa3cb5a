//! Changes to a recipe, as `--set` and Python's dictionaries give them, and how one table fills in for another.

use toml::de::{DeTable, DeValue};
use toml::{Table, Value};
use upom_core::{Error, Result};

use super::{Recipe, toml_file};

/// Each of these holds one table, which names its kind.
const OF_ONE_KIND: [&str; 3] = ["model", "loss", "data"];
/// A recipe has one of these two.
const DATA_KEYS: [&str; 2] = ["dataset", "data"];

/// Values to put in the place of a recipe's own, each under a path such as `training.generations`.
///
/// ```
/// use upom::checkpoint::{Overrides, Recipe};
///
/// let mut overrides = Overrides::default();
/// overrides.set("training.generations=12")?;
/// assert_eq!(Recipe::load("paper")?.with(&overrides)?.training.generations, 12);
/// # Ok::<(), upom::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Overrides(Vec<(Vec<String>, Option<Value>)>);

impl Overrides {
    /// Adds `KEY=VALUE`. The value is TOML or else plain text, and an empty one takes the key out. Of two values for
    /// one key, the later holds.
    ///
    /// # Errors
    /// If it has no `=`, or a part of the key is empty.
    pub fn set(&mut self, assignment: &str) -> Result<()> {
        let (key, text) = assignment.split_once('=').ok_or_else(|| {
            Error::invalid(format!("'{assignment}' needs a value, as in training.generations=12"))
        })?;
        let text = text.trim();
        let value = (!text.is_empty()).then(|| text.parse().unwrap_or_else(|_| Value::from(text)));
        self.0.push((path_of(key)?, value));
        Ok(())
    }

    /// From a JSON object, whose keys may be nested or dotted. A null takes its key out.
    pub fn from_json(text: &str) -> Result<Self> {
        let mut overrides = Self::default();
        overrides.add_json(&[], serde_json::from_str(text).map_err(Error::invalid)?).map(|()| overrides)
    }

    fn add_json(&mut self, path: &[String], value: serde_json::Value) -> Result<()> {
        match value {
            serde_json::Value::Object(table) if !table.is_empty() || path.is_empty() => {
                table
                    .into_iter()
                    .try_for_each(|(key, inner)| self.add_json(&[path, &path_of(&key)?].concat(), inner))?;
            }
            serde_json::Value::Null => self.0.push((path.to_vec(), None)),
            other => {
                let value = serde_json::from_value(other)
                    .map_err(|cause| Error::invalid(cause).within(path.join(".")))?;
                self.0.push((path.to_vec(), Some(value)));
            }
        }
        Ok(())
    }

    /// The recipe that these make by themselves: if they name a base, or else a model and a loss.
    pub(crate) fn as_recipe(&self, catalog: &super::Catalog) -> Result<Option<Recipe>> {
        let names = |key: &str| self.0.iter().any(|(path, _)| path[0].eq_ignore_ascii_case(key));
        let Some((_, Some(base))) = self.0.iter().rfind(|(path, _)| path[..] == ["base"]) else {
            return Ok((names("model") && names("loss"))
                .then(|| self.applied(Table::new(), catalog).ok())
                .flatten());
        };
        let base = base.as_str().ok_or_else(|| Error::invalid("`base` must name a recipe"))?;
        catalog.recipe(base)?.with(self).map(Some)
    }

    fn applied(&self, mut table: Table, catalog: &super::Catalog) -> Result<Recipe> {
        for (path, value) in self.0.iter().filter(|(path, _)| path[..] != ["base"]) {
            put(&mut table, path, value.clone())
                .map_err(|cause| Error::invalid(cause).within(path.join(".")))?;
        }
        let text = toml::to_string(&table).map_err(Error::invalid)?;
        Recipe::finish(toml_file::parse_unplaced(&text, ORIGIN)?, ORIGIN.as_ref(), catalog)
    }
}

const ORIGIN: &str = "the changed recipe";

impl Recipe {
    /// The same recipe with `overrides`.
    ///
    /// # Errors
    /// If a key or value is wrong. For a misspelt key the error suggests the right one.
    pub fn with(&self, overrides: &Overrides) -> Result<Self> {
        match overrides.0.is_empty() {
            true => Ok(self.clone()),
            false => overrides.applied(Table::try_from(self).map_err(Error::invalid)?, &self.catalog()),
        }
    }
}

/// The keys under a user's `settings` keep their letter case.
fn path_of(key: &str) -> Result<Vec<String>> {
    let mut path: Vec<String> = key.split('.').map(|part| part.trim().to_owned()).collect();
    if path.iter().any(String::is_empty) {
        return Err(Error::invalid(format!("'{key}' is no path in a recipe, as training.generations is")));
    }
    let own =
        path.iter().position(|part| part.eq_ignore_ascii_case("settings")).map_or(path.len(), |at| at + 1);
    path[..own].iter_mut().for_each(|part| *part = part.to_lowercase());
    Ok(path)
}

fn put(recipe: &mut Table, path: &[String], value: Option<Value>) -> Result<(), String> {
    let mut path = path.to_vec();
    if let [key] = &path[..]
        && !recipe.contains_key(key)
        && let Some(whole) = path_to(key, recipe)
    {
        return Err(format!("unknown key `{key}`; did you mean `{whole}`?"));
    }
    recipe.retain(|key, _| !are_rivals(key, &path[0]));
    if let Some(Value::Table(kinds)) =
        recipe.get_mut(&path[0]).filter(|_| OF_ONE_KIND.contains(&path[0].as_str()))
    {
        // `model.layers` stands for the layers of the model that is there, and another kind takes its place.
        let is_a_key = path.len() == 2 && !value.as_ref().is_some_and(Value::is_table);
        match kinds
            .iter()
            .next()
            .map(|(kind, own)| (kind.clone(), path.get(1).is_some_and(|key| own.get(key).is_some())))
        {
            Some((kind, has_it)) if path.get(1) != Some(&kind) && (has_it || is_a_key) => {
                path.insert(1, kind)
            }
            _ => kinds.retain(|kind, _| path.get(1).is_none_or(|wanted| wanted == kind)),
        }
    }
    let (mut table, last) = (recipe, path.pop().unwrap_or_default());
    for key in path {
        let inner = table.entry(&key).or_insert_with(|| Table::new().into());
        table =
            inner.as_table_mut().ok_or_else(|| format!("`{key}` is a value, and has no keys under it"))?;
    }
    match value {
        Some(value) => _ = table.insert(last, value),
        None => _ = table.remove(&last).ok_or("the recipe has no such key to take out")?,
    }
    Ok(())
}

/// The first path under `table` that ends in `key`.
fn path_to(key: &str, table: &Table) -> Option<String> {
    let within =
        |(outer, value): (&String, &Value)| Some(format!("{outer}.{}", path_to(key, value.as_table()?)?));
    table.contains_key(key).then(|| key.to_owned()).or_else(|| table.iter().find_map(within))
}

fn are_rivals(key: &str, other: &str) -> bool {
    key != other && DATA_KEYS.contains(&key) && DATA_KEYS.contains(&other)
}

/// Gives a recipe's table what its `base` has and it lacks. A model, a loss or data of another kind is left as it is.
pub(super) fn fill_in<'a>(own: &mut DeTable<'a>, base: DeTable<'a>, is_top: bool) {
    for (key, value) in base {
        let name: &str = key.get_ref();
        let is_replaced = is_top && own.keys().any(|other| are_rivals(other.get_ref(), name));
        let of_one_kind = is_top && OF_ONE_KIND.contains(&name);
        match (own.get_mut(name).map(|own| own.get_mut()), value.get_ref()) {
            (Some(DeValue::Table(inner)), DeValue::Table(more))
                if !of_one_kind || more.keys().all(|kind| inner.contains_key(kind.get_ref().as_ref())) =>
            {
                fill_in(inner, more.clone(), false);
            }
            (None, _) if !is_replaced => _ = own.insert(key, value),
            _ => {}
        }
    }
}
