//! The pages that come from a default backend.

use super::{Reader, header, usual_headers};
use crate::config::{Answerer, Fetch, Intercept};
use crate::import::ingress_nginx::annotations::Annotation;
use crate::import::ingress_nginx::backends;
use crate::import::ingress_nginx::snippet::AnnotationSource;
use crate::import::ingress_nginx::snippet::variables::Landing;
use crate::problem::Quoted;

pub const CODE: &str = "x-code";

/// What the backend is told, in nginx's words.
const TOLD: [(&str, &str); 7] = [
    ("x-format", "$http_accept"),
    ("x-original-uri", "$request_uri"),
    ("x-namespace", "$namespace"),
    ("x-ingress-name", "$ingress_name"),
    ("x-service-name", "$service_name"),
    ("x-service-port", "$service_port"),
    ("x-request-id", "$req_id"),
];

impl Reader<'_, '_, '_> {
    /// `codes` is `custom-http-errors`. Without a `default-backend`, the pages come from the controller's.
    pub fn custom(
        &mut self,
        codes: &Annotation<'_>,
        default_backend: Option<Annotation<'_>>,
        source: AnnotationSource<'_>,
    ) -> Option<Intercept> {
        let status = |text: &str| text.trim().parse().ok().filter(|status| (300..=599).contains(status));
        let statuses =
            codes.parsed("a list of statuses from 300 to 599", |text| text.split(',').map(status).collect())?;
        let source = AnnotationSource { node: &codes.node, ..source };
        let backend = match (default_backend, &source.ingress.default_service) {
            (Some(name), _) => self.backend(&name.text, AnnotationSource { node: &name.node, ..source })?,
            (None, Some(name)) => self.backend(name, source)?,
            (None, None) => {
                source.gap("the files do not show the controller's --default-backend-service, so no page is replaced; give it as --setting defaultBackendService=NAMESPACE/NAME");
                return None;
            }
        };
        let from = vec![Answerer::Backend, Answerer::Envoy, Answerer::Rules];
        self.tried(Intercept { statuses, from, fetch: fetch(backend, "/", source), ..Intercept::default() }, source)
    }

    /// `name` is `default-backend`.
    pub fn for_no_endpoints(&mut self, name: &Annotation<'_>, source: AnnotationSource<'_>) -> Option<Intercept> {
        let source = AnnotationSource { node: &name.node, ..source };
        let fetch = fetch(self.backend(&name.text, source)?, "${request.url}", source);
        self.tried(
            Intercept { statuses: vec![503], from: vec![Answerer::Envoy], fetch, ..Intercept::default() },
            source,
        )
    }

    fn backend(&mut self, name: &str, source: AnnotationSource<'_>) -> Option<String> {
        self.has_room(source).then_some(())?;
        let Some(service) = self.context.cluster.first_port_of(name, &source.ingress.namespace) else {
            source.gap(format_args!(
                "the Service {} is not among the files, so its pages are not sent; add it",
                Quoted(name)
            ));
            return None;
        };
        backends::declare_plain(&service, self.context.cluster, self.groups);
        Some(service.id())
    }
}

fn fetch(backend: String, path: &str, source: AnnotationSource<'_>) -> Option<Fetch> {
    let told =
        TOLD.into_iter().filter_map(|(name, text)| Some(header(name, &source.template(text, Landing::Request)?)));
    let headers = usual_headers().chain([header(CODE, "${response.status}")]).chain(told).collect();
    Some(Fetch { path: path.into(), backend: Some(backend), headers, pass_status: true })
}
