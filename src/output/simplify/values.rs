//! The flat value of a snak. It goes by the type of the value, so a snak needs no datatype.

use std::io::Write;

use serde::de::Error;
use serde_json::value::RawValue;

use super::input::{Coordinate, DataValue, EntityValue, Monolingual, Quantity, Snak, Time, parse};
use super::writer::{Writer, Written};

impl Writer<'_> {
    /// Writes nothing for an unknown value, or for none, unless an option says what stands for it.
    pub(super) fn value(&mut self, snak: &Snak<'_>) -> Written {
        let stand_in = match (&snak.datavalue, &*snak.snaktype.0) {
            (Some(value), _) => return self.data_value(value),
            (None, "somevalue") => &self.options.some_value,
            (None, "novalue") => &self.options.no_value,
            (None, _) => return Err(Error::custom("a snak lacks its value")),
        };
        match stand_in {
            Some(value) => self.json(value),
            None => Ok(()),
        }
    }

    /// Whether a snak has a time that is coarser than the options allow.
    pub(super) fn is_too_coarse(&self, snak: &Snak<'_>) -> Written<bool> {
        let (Some(least), Some(value)) = (self.options.min_time_precision, &snak.datavalue) else {
            return Ok(false);
        };
        if value.kind.0 != "time" {
            return Ok(false);
        }
        let time: Time<'_> = parse(value.value)?;
        Ok(time.precision.is_some_and(|precision| precision < least))
    }

    fn data_value(&mut self, DataValue { kind, value }: &DataValue<'_>) -> Written {
        let is_rich = self.options.rich_values;
        match &*kind.0 {
            "wikibase-entityid" => self.entity_id(&parse(value)?),
            "quantity" => self.quantity(&parse(value)?),
            "time" => self.time(&parse(value)?),
            "monolingualtext" if !is_rich => self.copy(parse::<Monolingual<'_>>(value)?.text),
            "globecoordinate" if !is_rich => {
                let place: Coordinate<'_> = parse(value)?;
                self.json(&[place.latitude, place.longitude])
            }
            _ => self.copy(value),
        }
    }

    fn entity_id(&mut self, value: &EntityValue<'_>) -> Written {
        let prefix = &self.options.entity_prefix;
        if let Some(id) = &value.id {
            return self.prefixed(prefix, &id.0);
        }
        let letter = match value.entity_type.as_ref().map(|kind| &*kind.0) {
            Some("item") => Some('Q'),
            Some("property") => Some('P'),
            Some("lexeme") => Some('L'),
            Some("mediainfo") => Some('M'),
            Some("entity-schema") => Some('E'),
            _ => None,
        };
        match (letter, value.numeric_id) {
            (Some(letter), Some(number)) => self.prefixed(prefix, &format!("{letter}{number}")),
            _ => Err(Error::custom("a value names no entity")),
        }
    }

    fn quantity(&mut self, quantity: &Quantity<'_>) -> Written {
        if !self.options.rich_values {
            return self.number(quantity.amount);
        }
        self.open(b'{');
        self.key("amount")?;
        self.number(quantity.amount)?;
        if let Some(unit) = &quantity.unit {
            self.key("unit")?;
            self.json(unit.0.rsplit("/entity/").next().unwrap_or_default())?;
        }
        for (name, bound) in [("upperBound", quantity.upper_bound), ("lowerBound", quantity.lower_bound)] {
            if let Some(bound) = bound {
                self.key(name)?;
                self.number(bound)?;
            }
        }
        self.close(b'}')
    }

    /// An amount as the nearest float, spelled as JavaScript spells it.
    fn number(&mut self, amount: &RawValue) -> Written {
        let number = amount.get().trim_matches('"').parse::<f64>().ok().filter(|number| number.is_finite());
        let Some(number) = number else { return Err(Error::custom("an amount does not fit a float")) };
        // Writing to memory cannot fail.
        _ = match number.abs() {
            0.0 => write!(self.out, "0"),
            ..1e-6 => write!(self.out, "{number:e}"),
            1e21.. => write!(self.out, "{}", format!("{number:e}").replace('e', "e+")),
            _ => write!(self.out, "{number}"),
        };
        Ok(())
    }

    fn time(&mut self, time: &Time<'_>) -> Written {
        let flat = self.options.time_format.convert(&time.time.0, time.precision);
        if !self.options.rich_values {
            return self.json(&flat);
        }
        self.open(b'{');
        self.key("time")?;
        self.json(&flat)?;
        self.member("timezone", time.timezone)?;
        self.member("before", time.before)?;
        self.member("after", time.after)?;
        self.member("precision", time.precision)?;
        self.member("calendarmodel", time.calendarmodel)?;
        self.close(b'}')
    }
}
