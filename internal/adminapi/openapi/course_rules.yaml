paths:
  /course-rules/:
    parameters:
      - $ref: "#/components/parameters/organization_uuid"
    get:
      operationId: listCourseRules
      tags: [links]
      summary: List course rules
      parameters:
        - {name: group, in: query, schema: {type: integer, format: int64}}
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/offset"
      responses:
        "200": {$ref: "#/components/responses/CourseRulePage"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
    post:
      operationId: createCourseRule
      tags: [links]
      summary: Add a course rule
      requestBody: {$ref: "#/components/requestBodies/CourseRule"}
      responses:
        "201": {$ref: "#/components/responses/CourseRule"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
  /course-rules/{id}/:
    parameters:
      - $ref: "#/components/parameters/id"
      - $ref: "#/components/parameters/organization_uuid"
    get:
      operationId: getCourseRule
      tags: [links]
      summary: Read a course rule
      responses:
        "200": {$ref: "#/components/responses/CourseRule"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
    put:
      operationId: replaceCourseRule
      tags: [links]
      summary: Change a course rule, giving every required field
      requestBody: {$ref: "#/components/requestBodies/CourseRule"}
      responses:
        "200": {$ref: "#/components/responses/CourseRule"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
    patch:
      operationId: updateCourseRule
      tags: [links]
      summary: Change some fields of a course rule
      requestBody: {$ref: "#/components/requestBodies/CourseRulePatch"}
      responses:
        "200": {$ref: "#/components/responses/CourseRule"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
    delete:
      operationId: deleteCourseRule
      tags: [links]
      summary: Remove a course rule, which closes its courses to the group
      responses:
        "204": {$ref: "#/components/responses/Deleted"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
components:
  requestBodies:
    CourseRule:
      content:
        application/json: &courseRule
          schema: {allOf: [{$ref: "#/components/schemas/CourseRuleInput"}, {required: [group, pattern]}]}
        application/x-www-form-urlencoded: *courseRule
        multipart/form-data: *courseRule
    CourseRulePatch:
      content:
        application/json: &courseRulePatch
          schema: {$ref: "#/components/schemas/CourseRuleInput"}
        application/x-www-form-urlencoded: *courseRulePatch
        multipart/form-data: *courseRulePatch
  responses:
    CourseRule:
      description: The course rule.
      content:
        application/json:
          schema: {$ref: "#/components/schemas/CourseRule"}
    CourseRulePage:
      description: A page of course rules.
      content:
        application/json:
          schema:
            allOf:
              - $ref: "#/components/schemas/Page"
              - properties: {results: {type: array, items: {$ref: "#/components/schemas/CourseRule"}}}
  schemas:
    CourseRule:
      type: object
      additionalProperties: false
      required: [id, group, pattern, except, course_count]
      properties:
        id: {type: integer, format: int64}
        group: {$ref: "#/components/schemas/GroupRef"}
        pattern: {type: string}
        except: {type: array, items: {type: string}}
        course_count: {type: integer, format: int64, description: "How many courses match now. `courses/?course_rule=<id>` lists them."}
        auto_enroll: {$ref: "#/components/schemas/AutoEnroll"}
        enrollment_mode: {$ref: "#/components/schemas/EnrollmentMode"}
        force_enrollment: {$ref: "#/components/schemas/ForceEnrollment"}
    CourseRuleInput:
      type: object
      properties:
        group: {type: integer, format: int64, description: The id of a group.}
        pattern:
          type: string
          maxLength: 255
          description: A course key in which `*` is any text. Letter case counts. It reaches the organization's own courses only.
          example: "course-v1:Blue+Python+*"
        except: {type: array, maxItems: 200, items: {type: string}, description: Patterns of courses to leave out.}
        auto_enroll: {$ref: "#/components/schemas/AutoEnroll"}
        enrollment_mode: {$ref: "#/components/schemas/EnrollmentMode"}
        force_enrollment: {$ref: "#/components/schemas/ForceEnrollment"}
    CourseRuleRefs:
      type: array
      description: The course rules through which groups have the course. Absent if there are none.
      items:
        type: object
        additionalProperties: false
        required: [id, pattern, group]
        properties:
          id: {type: integer, format: int64}
          pattern: {type: string}
          group: {$ref: "#/components/schemas/GroupRef"}
