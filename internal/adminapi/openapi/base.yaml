# What every file here shares. The files are merged into one document; status codes must be quoted.
openapi: 3.0.3
info:
  title: Course Access Gateway
  version: "1"
  description: >-
    The REST API of the admin port. The Host header picks the organization. Every path also answers HEAD and
    OPTIONS, and redirects with 301 when its last slash is missing. A body may be JSON, a form or multipart.
servers:
  - url: /course_access_groups/api/v1
security:
  - gatewayToken: []
  - lmsBearer: []
  - lmsJWT: []
components:
  securitySchemes:
    gatewayToken: {type: apiKey, in: header, name: Authorization, description: "`Token <gateway token>`"}
    lmsBearer: {type: http, scheme: bearer, description: An OAuth access token of the LMS.}
    lmsJWT: {type: apiKey, in: header, name: Authorization, description: "`JWT <token of the LMS>`"}
  parameters:
    id: {name: id, in: path, required: true, schema: {type: integer, format: int64}}
    limit:
      {name: limit, in: query, description: "Results on a page, of which at most 100,000 are sent.", schema: {type: integer, default: 20}}
    offset: {name: offset, in: query, description: Results to skip., schema: {type: integer, default: 0}}
    organization_uuid:
      {name: organization_uuid, in: query, description: "The organization, in place of the Host's. Staff only.", schema: {type: string}}
  responses:
    Deleted: {description: It is gone.}
    Invalid:
      description: The input is wrong, and nothing was changed.
      content:
        application/json:
          schema:
            anyOf: [{$ref: "#/components/schemas/FieldErrors"}, {$ref: "#/components/schemas/Detail"}]
    Refused:
      description: >-
        401 no valid token, 403 no right, 404 no such thing in this organization, 405, 406, 413 body too large,
        415 unknown body type, 429 too many failed sign-ins, 503 the database or the LMS cannot be reached.
      content:
        application/json:
          schema: {$ref: "#/components/schemas/Detail"}
  schemas:
    Detail:
      type: object
      additionalProperties: false
      required: [detail]
      properties:
        detail: {type: string}
    FieldErrors:
      type: object
      description: Messages by field. Those of no single field are under `non_field_errors`.
      minProperties: 1
      additionalProperties: {type: array, minItems: 1, items: {type: string}}
    Page:
      type: object
      required: [count, next, previous, results]
      properties:
        count: {type: integer, format: int64, description: The results on all pages.}
        next: {type: string, nullable: true}
        previous: {type: string, nullable: true}
        results: {type: array, items: {}}
    GroupRef:
      type: object
      additionalProperties: false
      required: [id, name]
      properties:
        id: {type: integer, format: int64}
        name: {type: string}
    CourseRef:
      type: object
      additionalProperties: false
      required: [id, name]
      properties:
        id: {type: string, example: "course-v1:Blue+Python+2020"}
        name: {type: string, description: Empty until the LMS or an import has given one.}
    UserRef:
      type: object
      additionalProperties: false
      required: [id, email, username]
      properties:
        id: {type: integer, format: int64, description: The LMS's id of the user.}
        email: {type: string}
        username: {type: string}
