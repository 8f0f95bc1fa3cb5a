//! CPLEX's solutions and starts, in XML. Of a pool, the first counts, which is the best.

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::{Values, no_solution};
use crate::format::fault::{Fault, Parsed};

pub(super) fn opens_with(line: &str) -> bool {
    ["<?xml", "<!--", "<CPLEXSolution"].iter().any(|opening| line.starts_with(opening))
}

pub(super) fn read(text: &str, values: &mut Values) -> Parsed<()> {
    let (mut xml, mut line, mut counted, mut found) = (Reader::from_str(text), 1, 0, false);
    loop {
        let event = xml.read_event();
        let end = (xml.buffer_position() as usize).clamp(counted, text.len());
        line += text.as_bytes()[counted..end].iter().filter(|&&byte| byte == b'\n').count();
        counted = end;
        match event.map_err(|cause| Fault::at(line, format!("the XML is damaged: {cause}")))? {
            Event::Start(element) | Event::Empty(element) if element.name().as_ref() == "variable" => {
                let attribute = |key: &str| {
                    attribute(&element, key)
                        .ok_or_else(|| Fault::at(line, format!("the variable has no {key}")))
                };
                values.read(&attribute("name")?, &attribute("value")?, line)?;
                found = true;
            }
            Event::End(element) if element.name().as_ref() == "CPLEXSolution" => {
                return if found { Ok(()) } else { Err(no_solution()) };
            }
            Event::Eof => return Err(Fault::truncated(line, "</CPLEXSolution>")),
            _ => {}
        }
    }
}

fn attribute(element: &BytesStart<'_>, key: &str) -> Option<String> {
    Some(element.try_get_attribute(key).ok()??.normalized_value(XmlVersion::Implicit1_0).ok()?.into_owned())
}
