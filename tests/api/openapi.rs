//! The OpenAPI document: committed, complete, and true.

use serde_json::Value;

use crate::support::{Client, Json, Reply, TestApp};

/// One operation of the document, with its example.
pub struct Operation {
    pub method: String,
    pub template: String,
    pub described: Value,
}

pub fn operations(client: &Client) -> Vec<Operation> {
    let mut operations = Vec::new();
    for (template, methods) in client.get("/openapi.json").ok()["paths"].some_fields() {
        for (method, described) in methods.some_fields() {
            operations.push(Operation {
                method: method.to_uppercase(),
                template: template.clone(),
                described: described.clone(),
            });
        }
    }
    // What writes comes before what reads it, and what removes comes last.
    operations.sort_by_key(|operation| {
        (operation.method == "DELETE", operation.template.contains("/{id}") && operation.method != "PUT")
    });
    operations
}

/// Of a job or a backtest, whichever the route takes.
pub fn newest_id(client: &Client, template: &str) -> String {
    let (path, list) = if template.starts_with("/jobs") { ("/jobs", "jobs") } else { ("/backtests", "runs") };
    client.get(path).ok()[list][0]["id"].text().into()
}

impl Operation {
    /// The example's method and path. `id` stands in for an id that only a live service can make.
    pub fn route(&self, id: impl Fn(&str) -> String) -> String {
        let (mut path, mut query) = (self.template.clone(), Vec::new());
        for parameter in self.described["parameters"].as_array().into_iter().flatten() {
            let (name, example) = (parameter["name"].text(), &parameter["example"]);
            let value = example.as_str().map_or_else(|| example.to_string(), String::from);
            if parameter["in"] == "path" {
                path = path.replace(
                    &format!("{{{name}}}"),
                    &if parameter["schema"]["format"] == "uuid" { id(&self.template) } else { value },
                );
            } else if parameter["in"] == "query" && !example.is_null() {
                query.push((name, value));
            }
        }
        format!("{} {path}?{}", self.method, serde_urlencoded::to_string(query).unwrap())
    }

    /// Each media type of the request's body that has an example, with that example.
    fn bodies(&self) -> Vec<(&str, String)> {
        let types = self.described["requestBody"]["content"].as_object().into_iter().flatten();
        let examples = types.filter_map(|(media_type, content)| Some((media_type.as_str(), content.get("example")?)));
        let text = |example: &Value| example.as_str().map_or_else(|| example.to_string(), String::from);
        examples.map(|(media_type, example)| (media_type, text(example))).collect()
    }

    pub fn send(&self, client: &Client, route: &str) -> Reply {
        match self.bodies().first() {
            Some((media_type, body)) => client.send(route, media_type, body.as_bytes()),
            None => client.call(route),
        }
    }
}

#[test]
fn the_committed_document_is_the_served_one() {
    let (app, committed) = (TestApp::new(), include_str!("../../openapi/cerne.json"));
    let served = app.get("/openapi.json").ok();
    assert!(
        served == serde_json::from_str::<Value>(committed).unwrap(),
        "run: cargo run -- openapi > openapi/cerne.json"
    );
    assert!(committed.contains("\"#/components/schemas/"));
    for name in committed.split("\"#/components/schemas/").skip(1).map(|rest| rest.split('"').next().unwrap()) {
        assert!(served["components"]["schemas"][name].is_object(), "{name} is referred to but not defined");
    }
}

#[test]
fn every_operation_has_a_description_and_an_example_that_works_on_the_sample() {
    let app = TestApp::demo();
    crate::files::upload(&app, "symbol=OWN&column=Last&save_description=example", "Date,Last\n2002-09-30,1\n").ok();
    let operations = operations(&app);
    // This count goes by the document's text, so it sees an operation that the walk through `paths` misses.
    assert_eq!(operations.len(), app.get("/openapi.json").text.matches("\"operationId\"").count());
    for operation in operations {
        let Operation { template, described, .. } = &operation;
        assert!(
            described["summary"].is_string() && described["description"].is_string(),
            "{template} is not described"
        );
        assert!(described.to_string().contains("\"example\""), "{template} has no example");
        for parameter in described["parameters"].as_array().into_iter().flatten() {
            let has_example = parameter.get("example").is_some();
            assert!(has_example || parameter["required"] != true, "{template}: {parameter} has no example");
            let is_sent = ["path", "query"].contains(&parameter["in"].text());
            assert!(is_sent || !has_example, "{template}: the example of {parameter} is not sent");
        }
        let bodies = operation.bodies();
        let written = described["requestBody"].to_string();
        assert_eq!(bodies.is_empty(), described["requestBody"].is_null(), "{template} has no example of its body");
        assert_eq!(
            bodies.len(),
            written.matches("\"example\":").count() + written.matches("\"examples\":").count(),
            "{template} has an example of its body that is not sent"
        );

        let route = operation.route(|template| newest_id(&app, template));
        // The first body goes last, so that later examples read what it stores.
        let others = bodies.iter().skip(1).map(|(media_type, body)| app.send(&route, media_type, body.as_bytes()));
        let mut replies: Vec<Reply> = others.collect();
        replies.push(operation.send(&app, &route));
        for reply in replies {
            assert!(
                described["responses"][reply.status.to_string()].is_object(),
                "{template}: {} {}",
                reply.status,
                reply.text
            );
        }
    }
}

#[test]
fn the_docs_page_needs_no_other_server() {
    let app = TestApp::new();
    let (page, settings) = (app.get("/docs").text, app.get("/docs/swagger-initializer.js").text);
    assert!(page.contains("swagger-ui-bundle.js") && !page.contains("://"));
    assert!(settings.contains(r#""validatorUrl": "none""#) && settings.contains("/openapi.json"));
    assert_eq!(app.get("/docs/swagger-ui-bundle.js").status, 200);
}
