paths:
  /course-grants/:
    parameters:
      - $ref: "#/components/parameters/organization_uuid"
    get:
      operationId: listGrants
      tags: [course-grants]
      summary: List grants, the ended too
      parameters:
        - &user {name: user, in: query, schema: {type: integer, format: int64}}
        - &course {name: course, in: query, description: A course key., schema: {type: string}}
        - &search {name: search, in: query, description: "Parts of the user's names or address, or of the course's key or name.", schema: {type: string}}
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/offset"
      responses:
        "200":
          description: A page of grants, oldest first.
          content:
            application/json:
              schema:
                allOf:
                  - $ref: "#/components/schemas/Page"
                  - properties: {results: {type: array, items: {$ref: "#/components/schemas/Grant"}}}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
    post:
      operationId: createGrant
      tags: [course-grants]
      summary: Open one course to one user
      description: It replaces a grant of that course to that user that has ended.
      requestBody: {$ref: "#/components/requestBodies/Grant"}
      responses:
        "201": {$ref: "#/components/responses/Grant"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
  /course-grants/{id}/:
    parameters:
      - $ref: "#/components/parameters/id"
      - $ref: "#/components/parameters/organization_uuid"
    get:
      operationId: getGrant
      tags: [course-grants]
      summary: Read a grant
      responses: &oneGrant
        "200": {$ref: "#/components/responses/Grant"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
    put:
      operationId: replaceGrant
      tags: [course-grants]
      summary: Change a grant, giving every required field
      requestBody: {$ref: "#/components/requestBodies/Grant"}
      responses: *oneGrant
    patch:
      operationId: updateGrant
      tags: [course-grants]
      summary: Change some fields of a grant
      requestBody:
        content:
          application/json: &grantPatch
            schema: {$ref: "#/components/schemas/GrantInput"}
          application/x-www-form-urlencoded: *grantPatch
          multipart/form-data: *grantPatch
      responses: *oneGrant
    delete:
      operationId: deleteGrant
      tags: [course-grants]
      summary: Take a grant back
      responses:
        "204": {$ref: "#/components/responses/Deleted"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
  /members-only-preview/:
    get:
      operationId: previewMembersOnly
      tags: [course-grants]
      summary: List who has which course by enrolment alone, and so loses it to `members_only`
      description: A member of a course's team may be listed, and keeps the course all the same.
      parameters:
        - *user
        - *course
        - *search
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/offset"
        - $ref: "#/components/parameters/organization_uuid"
      responses:
        "200":
          description: By course, with outsiders last.
          content:
            application/json:
              schema:
                type: object
                required: [count, next, previous, results]
                allOf: [{$ref: "#/components/schemas/EnrolmentSource"}]
                properties:
                  count: {type: integer, format: int64}
                  next: {type: string, nullable: true}
                  previous: {type: string, nullable: true}
                  results: {type: array, items: {$ref: "#/components/schemas/Loss"}}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
  /members-only-preview/grants/:
    post:
      operationId: grantLostCourses
      tags: [course-grants]
      summary: Give a grant for each row of the preview but those of outsiders
      parameters:
        - *user
        - *course
        - *search
        - $ref: "#/components/parameters/organization_uuid"
      requestBody:
        content:
          application/json: &grantTerms
            schema: {$ref: "#/components/schemas/GrantTerms"}
          application/x-www-form-urlencoded: *grantTerms
          multipart/form-data: *grantTerms
      responses:
        "200":
          description: How many grants were given or renewed.
          content:
            application/json:
              schema:
                type: object
                required: [granted]
                allOf: [{$ref: "#/components/schemas/EnrolmentSource"}]
                properties:
                  granted: {type: integer, format: int64}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
components:
  requestBodies:
    Grant:
      content:
        application/json: &grant
          schema: {allOf: [{$ref: "#/components/schemas/GrantInput"}, {required: [user, course]}]}
        application/x-www-form-urlencoded: *grant
        multipart/form-data: *grant
  responses:
    Grant:
      description: The grant.
      content:
        application/json:
          schema: {$ref: "#/components/schemas/Grant"}
  schemas:
    Grant:
      type: object
      additionalProperties: false
      required: [id, user, course, expires_at, reason]
      properties:
        id: {type: integer, format: int64}
        user: {$ref: "#/components/schemas/UserRef"}
        course: {$ref: "#/components/schemas/CourseRef"}
        expires_at: &end {type: string, format: date-time, nullable: true, description: "When access ends; null for never."}
        reason: {type: string}
    GrantTerms:
      type: object
      properties:
        expires_at: *end
        reason: {type: string, maxLength: 255, description: For admins; learners never see it.}
    GrantInput:
      allOf:
        - $ref: "#/components/schemas/GrantTerms"
        - properties:
            user: {type: integer, format: int64, description: The id of an active user.}
            course: {type: string, description: A course key.}
    Loss:
      type: object
      additionalProperties: false
      required: [user, course, outsider]
      properties:
        user: {nullable: true, allOf: [{$ref: "#/components/schemas/UserRef"}], description: "Null for an outsider, unless staff ask."}
        course: {$ref: "#/components/schemas/CourseRef"}
        outsider: {type: boolean, description: "The user is another organization's or nobody's, and can be given no grant."}
    EnrolmentSource:
      type: object
      required: [source, reading]
      properties:
        source:
          type: string
          enum: [lms, gateway]
          description: "`lms`: read with the directory's OAuth client. `gateway`: only those whom it has let in as enrolled."
        read_at: {type: string, format: date-time, description: When the latest read of the LMS began.}
        reading: {type: boolean, description: "That read is still going on, so rows may be missing. Ask again later."}
        trouble: {type: string, description: "Why that read stopped short, so that rows may be missing."}
