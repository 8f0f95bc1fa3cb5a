//! An HTML page that needs no other file.

use upom_core::Result;

use super::Table;
use super::chart::Chart;

const STYLE: &str = "body{font:16px/1.5 system-ui,sans-serif;color:#1a1a1a;background:#fff;max-width:1160px;\
margin:2rem auto;padding:0 1rem}h1{overflow-wrap:anywhere}h2{border-bottom:1px solid #ccc;margin-top:2.5rem}\
.charts{display:grid;grid-template-columns:repeat(auto-fill,minmax(min(480px,100%),1fr));gap:1rem}\
svg{width:100%;height:auto}.wide{overflow-x:auto}table{border-collapse:collapse;font-variant-numeric:tabular-nums}\
td,th{padding:.15rem .8rem;text-align:right;border-bottom:1px solid #e4e4e4;white-space:nowrap}\
td:first-child,th:first-child{text-align:left}pre{background:#f5f5f5;padding:1rem;overflow-x:auto}";

pub(super) struct Page(String);

impl Page {
    pub fn new(title: &str) -> Self {
        let title = escape(title);
        Self(format!(
            "<!doctype html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\
             <meta name=\"viewport\" content=\"width=device-width,initial-scale=1\">\
             <title>{title}</title><style>{STYLE}</style></head>\n<body><h1>{title}</h1>\n"
        ))
    }

    pub fn section(&mut self, heading: &str, text: &str) {
        self.0 += &format!("<h2>{}</h2><p>{}</p>\n", escape(heading), escape(text));
    }

    pub fn charts(&mut self, charts: impl IntoIterator<Item = Chart>) -> Result<()> {
        let figures = charts.into_iter().map(|chart| chart.svg()).collect::<Result<String>>()?;
        self.0 += &format!("<div class=\"charts\">{figures}</div>\n");
        Ok(())
    }

    pub fn table(&mut self, table: &Table) {
        self.0 += "<div class=\"wide\"><table>\n";
        for (index, line) in table.lines.iter().enumerate() {
            let tag = if index == 0 { "th" } else { "td" };
            let cells: String = line.iter().map(|cell| format!("<{tag}>{}</{tag}>", escape(cell))).collect();
            self.0 += &format!("<tr>{cells}</tr>\n");
        }
        self.0 += "</table></div>\n";
    }

    pub fn code(&mut self, text: &str) {
        self.0 += &format!("<pre>{}</pre>\n", escape(text));
    }

    pub fn finish(self) -> String {
        self.0 + "</body></html>\n"
    }
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
