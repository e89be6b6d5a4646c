paths:
  /group-courses/:
    parameters:
      - $ref: "#/components/parameters/organization_uuid"
    get:
      operationId: listLinks
      tags: [links]
      summary: List links
      parameters:
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/offset"
      responses:
        "200": {$ref: "#/components/responses/LinkPage"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
    post:
      operationId: createLink
      tags: [links]
      summary: Add a link
      requestBody: {$ref: "#/components/requestBodies/Link"}
      responses:
        "201": {$ref: "#/components/responses/Link"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
  /group-courses/{id}/:
    parameters:
      - $ref: "#/components/parameters/id"
      - $ref: "#/components/parameters/organization_uuid"
    get:
      operationId: getLink
      tags: [links]
      summary: Read a link
      responses:
        "200": {$ref: "#/components/responses/Link"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
    put:
      operationId: replaceLink
      tags: [links]
      summary: Change a link, giving every required field
      requestBody: {$ref: "#/components/requestBodies/Link"}
      responses:
        "200": {$ref: "#/components/responses/Link"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
    patch:
      operationId: updateLink
      tags: [links]
      summary: Change some fields of a link
      requestBody: {$ref: "#/components/requestBodies/LinkPatch"}
      responses:
        "200": {$ref: "#/components/responses/Link"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
    post:
      operationId: updateLinkByPost
      tags: [links]
      summary: The same as PATCH
      requestBody: {$ref: "#/components/requestBodies/LinkPatch"}
      responses:
        "200": {$ref: "#/components/responses/Link"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
    delete:
      operationId: deleteLink
      tags: [links]
      summary: Close a course to a group
      responses:
        "204": {$ref: "#/components/responses/Deleted"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
components:
  requestBodies:
    Link:
      content:
        application/json: &link
          schema: {allOf: [{$ref: "#/components/schemas/LinkInput"}, {required: [course, group]}]}
        application/x-www-form-urlencoded: *link
        multipart/form-data: *link
    LinkPatch:
      content:
        application/json: &linkPatch
          schema: {$ref: "#/components/schemas/LinkInput"}
        application/x-www-form-urlencoded: *linkPatch
        multipart/form-data: *linkPatch
  responses:
    Link:
      description: The link.
      content:
        application/json:
          schema: {$ref: "#/components/schemas/Link"}
    LinkPage:
      description: A page of links.
      content:
        application/json:
          schema:
            allOf:
              - $ref: "#/components/schemas/Page"
              - properties: {results: {type: array, items: {$ref: "#/components/schemas/Link"}}}
  schemas:
    Link:
      type: object
      additionalProperties: false
      required: [id, course, group]
      properties:
        id: {type: integer, format: int64}
        course: {$ref: "#/components/schemas/CourseRef"}
        group: {$ref: "#/components/schemas/GroupRef"}
        auto_enroll: {$ref: "#/components/schemas/AutoEnroll"}
        enrollment_mode: {$ref: "#/components/schemas/EnrollmentMode"}
        force_enrollment: {$ref: "#/components/schemas/ForceEnrollment"}
    LinkInput:
      type: object
      properties:
        course: {type: string, description: A course key., example: "course-v1:Blue+Python+2020"}
        group: {type: integer, format: int64, description: The id of a group.}
        auto_enroll: {$ref: "#/components/schemas/AutoEnroll"}
        enrollment_mode: {$ref: "#/components/schemas/EnrollmentMode"}
        force_enrollment: {$ref: "#/components/schemas/ForceEnrollment"}
